"""The stages of a run, one to a file. `order` lists them."""

"""The loss engine: the distribution of a book's losses over simulated scenarios."""

"""The record of what was read, which results are current, and what each run changed."""

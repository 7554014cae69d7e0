"""Storing and publishing a run's results, and announcing them."""

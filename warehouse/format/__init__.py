"""The stored format: its migrations, and the views over it."""

"""The chance that a bank fails."""

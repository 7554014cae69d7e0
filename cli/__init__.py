"""Commands and terminal output. Each command imports what it needs, so those that only read start fast."""

"""What the tests share: ways to call loanwatch, and writers of small input files."""

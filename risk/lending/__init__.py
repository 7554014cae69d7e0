"""Tools for lenders: which loans to grant, and the least safe rate."""

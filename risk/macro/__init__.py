"""Loss rates from a macroeconomic path, and regulatory capital along it."""

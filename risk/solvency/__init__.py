"""A bank's balance sheet at market prices, and runs on its deposits."""

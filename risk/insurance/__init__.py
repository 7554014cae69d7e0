"""Premiums, and the insurance fund."""

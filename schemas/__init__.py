"""Contracts: the canonical tables, the settings, and the errors that users see."""

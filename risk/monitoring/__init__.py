"""The ranking, the warnings, and their back-test."""

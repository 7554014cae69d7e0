"""Failure models: their interface, and the models that meet it."""

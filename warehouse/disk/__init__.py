"""Copying files, and keeping who may read them."""

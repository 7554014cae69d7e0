"""A file in; canonical tables, and an account of every line, out."""

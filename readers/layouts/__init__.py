"""The kinds of layout and their fields, beside the layouts that are shipped."""

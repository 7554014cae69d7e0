"""Charts, as plain SVG."""

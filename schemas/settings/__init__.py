"""The settings, the sets of defaults under them, and stress scenarios."""

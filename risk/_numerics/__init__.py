"""Compiled kernels, exact sums and argument checks, which every subject uses."""

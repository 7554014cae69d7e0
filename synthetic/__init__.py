"""A made-up Mexican banking system, for the demo, the tests and the benchmarks."""

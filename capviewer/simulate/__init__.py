"""Simulated nights for the demo, tests and benchmarks."""

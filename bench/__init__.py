"""Benchmarks of morula. Start them with bench/run."""

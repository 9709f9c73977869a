"""Servers and helpers that the tests and the benchmark share."""

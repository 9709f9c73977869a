"""A sample beside its source, and a subset's tables and keys, as JSON or as a page."""

FORMAT = 1

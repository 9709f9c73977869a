"""Writing a sample: a module per file format and per engine that takes a table."""

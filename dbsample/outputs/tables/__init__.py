"""Writing a sample as a table, all or nothing."""

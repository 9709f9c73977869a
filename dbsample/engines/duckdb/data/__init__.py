"""Data files and DataFrames, as a view in a DuckDB database in memory."""

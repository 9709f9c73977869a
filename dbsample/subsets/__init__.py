"""Subsets: a sample with every row that its foreign keys need."""

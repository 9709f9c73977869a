"""Sampled values and their types, in a form that belongs to no engine and no format."""

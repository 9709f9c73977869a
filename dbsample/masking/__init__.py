"""Replacing personal values. It knows frames, and no database."""

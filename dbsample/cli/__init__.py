"""The command: it parses flags, calls the library and reports."""

from dbsample.cli.run import main

__all__ = ["main"]

"""A small Django project: a lending library. `python -m tests.support.library COMMAND`."""

"""Asking for a password. Only the command does: the library finds no one to ask."""

from collections.abc import Callable
from contextvars import ContextVar

# The prompt is given a database's label, and returns the password.
password_prompt = ContextVar[Callable[[str], str] | None]("password_prompt", default=None)

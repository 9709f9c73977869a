"""Asking for a password. Only the command does: the library finds no one to ask."""

from collections.abc import Callable
from contextvars import ContextVar

# It takes a database's label.
password_prompt = ContextVar[Callable[[str], str] | None]("password_prompt", default=None)

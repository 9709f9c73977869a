"""Keeping the source's values out of messages and logs, for the length of a run that masks."""

from collections.abc import Callable
from contextvars import ContextVar

from dbsample.common.errors import shown
from dbsample.common.messages import option

# A function that takes the literals out of SQL, or None if nothing is hidden.
sql_filter = ContextVar[Callable[[str], str] | None]("sql_filter", default=None)


def hides_values() -> bool:
    return sql_filter.get() is not None


def shown_value(value: object) -> str:
    """A value from the source, as a message quotes it."""
    return "(hidden)" if hides_values() else shown(value)


def database_says(message: object, code: str = "") -> str:
    """A message that the source sent while it read rows."""
    if not hides_values():
        return str(message)
    return (
        f"the database reported a problem{code and f' ({code})'}. Its words may quote a value, so "
        f"they are shown only without {option('--mask')}"
    )

"""The exceptions that dbsample raises. Each message names a cause and a remedy."""

from collections.abc import Collection, Iterable


class Error(Exception):
    """The root of every exception that dbsample raises."""


class UsageError(Error, ValueError):
    """An argument is wrong, or two of them do not combine."""


class ConnectError(Error):
    """The database could not be opened."""


class QueryError(Error):
    """The SQL was refused, or the database failed while running it."""


class OutputError(Error):
    """The sample could not be written. What was there before is unchanged."""


class NotInstalled(Error, ImportError):
    """An optional package, or a database's driver, is missing."""


class LimitError(Error):
    """The sample would hold more than `max_rows` rows."""


class TimedOut(Error):
    """The run took longer than `timeout`."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds

    def __str__(self) -> str:
        return (
            f"stopped after --timeout {self.seconds:g} s. A partial scan is no fair sample: "
            "raise --timeout or narrow the query."
        )


def shown(value: object, limit: int = 60) -> str:
    """A value as a message quotes it."""
    if isinstance(value, str | bytes) and len(value) > limit:
        return f"{value[:limit]!r}..."
    return repr(value)


def did_you_mean(typed: str, names: Iterable[str]) -> str:
    """A sentence with the nearest names and a space before it, or nothing if none is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in names}
    close = get_close_matches(typed.lower()[:200], by_lower, 3, 0.6)
    return f" Did you mean {' or '.join(by_lower[name] for name in close)}?" if close else ""


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{flag} cannot be {shown(value)}: choose from {', '.join(choices)}.")


def check_count(flag: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise UsageError(f"{flag} must be a whole number of at least 1, not {shown(value)}.")

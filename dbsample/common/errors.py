"""The exceptions that dbsample raises. Each message names a cause and a remedy.

`messages.py` tells how a message names options.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

from dbsample.common.messages import Message, option


class Error(Exception):
    """The root of every exception that dbsample raises. Its text names options by keyword."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(Message(arg) if type(arg) is str else arg for arg in args))

    def __str__(self) -> str:
        return self._message.with_keywords()

    @property
    def options(self) -> tuple[str, ...]:
        """The keywords of the options that the message names, in its order."""
        return tuple(dict.fromkeys(named.keyword for named in self._message.options))

    def with_flags(self) -> str:
        """The message as the command shows it."""
        return str(self._message)

    @property
    def _message(self) -> Message:
        match self.args:
            case [Message() as message]:
                return message
        return Message(super().__str__())


class UsageError(Error, ValueError):
    """An argument is wrong, or two of them do not combine."""


class ConnectError(Error):
    """The database could not be opened."""


class QueryError(Error):
    """The SQL was refused, or the database failed while running it."""


class OutputError(Error):
    """An output could not be written. Nothing has changed, unless the message says so."""


class NotInstalled(Error, ImportError):
    """An optional package, or a database's driver, is missing."""


class LimitError(Error):
    """The sample would hold more than `max_rows` rows."""


class TimedOut(Error):
    """The run took longer than `timeout`."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds

    @property
    def _message(self) -> Message:
        limit = option("--timeout", f"{self.seconds:g}")
        return Message(
            f"stopped after {limit} s. A partial scan is no fair sample: raise "
            f"{option('--timeout')} or narrow the query."
        )


def marked(error: BaseException) -> str:
    """An error's message with its options marked, to be made a part of another message."""
    return error._message.marked() if isinstance(error, Error) else str(error)


def add_line(error: Error, line: str) -> None:
    error.args = (Message(f"{marked(error)}\n{line}"),)


def shown(value: object, limit: int = 60) -> str:
    """A value as a message quotes it."""
    if isinstance(value, str | bytes) and len(value) > limit:
        return f"{value[:limit]!r}..."
    return repr(value)


def did_you_mean(typed: str, names: Iterable[str]) -> str:
    """A sentence with the nearest names and a space before it, or nothing if none is near.

    A mapping gives the way to write each name.
    """
    from difflib import get_close_matches

    by_lower = {name.lower(): names[name] if isinstance(names, Mapping) else name for name in names}
    close = get_close_matches(typed.lower()[:200], by_lower, 3, 0.6)
    return f" Did you mean {' or '.join(by_lower[name] for name in close)}?" if close else ""


def choose_from(typed: str, names: Sequence[str]) -> str:
    """As `did_you_mean`, but if no name is near, it lists the first ones."""
    return did_you_mean(typed, names) or (f" Choose from: {some_of(names)}." if names else "")


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str], most: int = 10) -> str:
    """The first names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(
            f"{option(flag)} cannot be {shown(value)}: choose from {', '.join(choices)}."
        )


def check_count(flag: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise UsageError(
            f"{option(flag)} must be a whole number of at least 1, not {shown(value)}."
        )

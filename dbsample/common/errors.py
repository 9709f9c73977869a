"""The exceptions that dbsample raises. Each message names a cause and a remedy.

Messages are written with the command's flags. For any other caller, they name keywords instead.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

# The library's word for each flag. `api/keywords.py` fills it from the declared options.
KEYWORDS: dict[str, str] = {}

_as_flags = ContextVar("as_flags", default=False)
_FLAG_OR_QUOTATION = r"""(?mx)
    ^[ ]{2}.*                                    # an excerpt of SQL
    | (?<!\w)(?: '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" | `[^`]*` )(?!\w)
    | (?<![^\s(]) (?P<flag> --?[a-z][a-z-]* | SOURCE )
      (?: [ ](?P<number> \d+(?:\.\d+)? ) | [ ](?P<word> [a-z][a-z0-9]* | FILE | TABLE ) )?
      (?= [.,:;)]* (?:\s|$) )
"""
_VALUES = {  # those that messages write after a flag
    *("fail", "append", "replace", "auto", "stream", "classic", "probe", "server", "cp1252"),
    *("csv", "tsv", "json", "jsonl", "parquet", "xlsx", "sql", "markdown", "table", "records"),
}
_TAKE_VALUES = ("--if-exists", "--method", "--format", "--encoding")


class Error(Exception):
    """The root of every exception that dbsample raises."""

    def __str__(self) -> str:
        return _for_the_caller(super().__str__())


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

    def __str__(self) -> str:
        return _for_the_caller(
            f"stopped after --timeout {self.seconds:g} s. A partial scan is no fair sample: "
            "raise --timeout or narrow the query."
        )


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within the block, errors name flags."""
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


def _for_the_caller(message: str) -> str:
    return message if _as_flags.get() else re.sub(_FLAG_OR_QUOTATION, _as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    flag, number, word = match.group("flag", "number", "word")
    if not (keyword := KEYWORDS.get(flag)):
        return match[0]
    if number:
        return f"`{keyword}={number}`"
    if flag in _TAKE_VALUES and word in _VALUES:
        return f'`{keyword}="{word}"`'
    return f"`{keyword}` {word}" if word and word.islower() else f"`{keyword}`"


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
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_of(names: Sequence[str], most: int = 10) -> str:
    """The first names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{flag} cannot be {shown(value)}: choose from {', '.join(choices)}.")


def check_count(flag: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise UsageError(f"{flag} must be a whole number of at least 1, not {shown(value)}.")

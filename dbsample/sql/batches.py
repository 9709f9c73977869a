"""Cutting long lists into statements that every engine takes."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

KEYS_A_QUERY = 900  # from 1,000 on, MariaDB makes a temporary table of the list
TERMS_A_QUERY = 250  # SQLite limits both the depth of an expression and the terms of a UNION


def in_batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))

"""Cutting long lists into statements that every engine takes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

KEYS_A_QUERY = 900  # from 1,000 on, MariaDB makes a temporary table of the list
TERMS_A_QUERY = 250  # SQLite limits both the depth of an expression and the terms of a UNION


def in_batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """As `in_batches`, for items that are not all in memory."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch

"""Keeping invented values apart, and short enough, without giving a value two masks.

A drawn mask may be another value's too, or too long for one of the columns that hold the value.
Those columns are read before any is masked, the narrowest first. The few values that need another
mask get it then, and keep it in every column of the run.
"""

from collections.abc import Callable, Sequence

from dbsample.data.key_sets import KeySet

# Gives a value's mask, by the number of the attempt and the most bytes that it may have.
Attempt = Callable[[str, int, int | None], str]

_MOST_ATTEMPTS, _MOST_FAILURES = 5000, 20


class Distinct:
    """The masks of one rule in one run."""

    def __init__(self) -> None:
        self.settled: dict[str, str] = {}
        self._seen, self._taken = KeySet(), KeySet()
        self._failures = 0

    def settle(
        self, values: Sequence[str], attempt: Attempt, size: int | None, *, keeps_all: bool = False
    ) -> None:
        """`keeps_all` is for masks that cannot be made again from the value alone."""
        values = [values[index] for index in self._seen.add(values)]
        masks = [attempt(value, 0, None) for value in values]
        for index, mask in enumerate(masks if size else ()):
            if size and len(mask.encode(errors="replace")) > size:
                masks[index] = self.settled[values[index]] = attempt(values[index], 0, size)
        if keeps_all:
            self.settled.update(zip(values, masks, strict=True))
        free = self._taken.add([mask.lower() for mask in masks])
        for index in sorted(set(range(len(values))).difference(free)):
            self._retry(values[index], attempt, size)

    def _retry(self, value: str, attempt: Attempt, size: int | None) -> None:
        """If no mask is free, the value shares one, which the check of unique keys then finds."""
        for number in range(1, _MOST_ATTEMPTS if self._failures < _MOST_FAILURES else 3):
            if self._taken.add([(mask := attempt(value, number, size)).lower()]):
                self.settled[value] = mask
                return
        self._failures += 1

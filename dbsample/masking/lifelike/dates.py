"""The rule `shift`: moving a date by whole days, within the bounds of its column."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking import ciphers
from dbsample.masking.errors import Unreadable
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.calendars import DAY, ISO, Calendar, Moment, iso_moved, iso_seconds
from dbsample.masking.shapes import Span
from dbsample.masking.slots import Row, Slot, is_placeholder

LEAST, MOST = 30, 365  # days that a date moves, if it has room
FAR = 10**7

Room = tuple[int, int]  # the fewest and the most days that may be added
ANY_ROOM = (-FAR, FAR)

# These stand for no date. Moved, they would show the span, and lose their meaning.
_NO_DATE = re.compile(
    r"-?infinity$|empty$|(?:0000|0001|9999)-|(?:1753|1900)-01-01|1970-01-01[ T]00:00:0[01]"
    r"|-1$|0+(?:\.0+)?$|99991231(?:235959)?$"
)
_BY_TYPE = {
    "timestamp": Span("1970-01-02", "2038-01-18"),  # MySQL's
    "year": Span("1904", "2152"),
}
_RANGE = re.compile(r'(?:[][(){}", /]|-?infinity| to | - |\0)+')


class Dates:
    """The dates of one column."""

    def __init__(self, slot: Slot) -> None:
        self._slot, self._calendar = slot, Calendar(slot.examples)
        bounds = slot.bounds or ([_BY_TYPE[slot.name]] if slot.name in _BY_TYPE else [])
        if not bounds and slot.type.kind is Kind.INTEGER and self._calendar.is_counted:
            bits = min(slot.type.size or 64, 63)
            low = 1 if slot.type.unsigned else -(2 ** (bits - 1))
            bounds = [Span(str(low), str(low + 2**bits - 1))] if bits < 63 else []
        self._bounds = sorted(
            (
                self._seconds(s.low, -math.inf),
                not s.includes_low,
                self._seconds(s.high, math.inf),
                s,
            )
            for s in bounds
        )
        self._lows = [bound[0] for bound in self._bounds]

    @property
    def is_bounded(self) -> bool:
        return bool(self._bounds)

    def read(self, text: str) -> Moment | None:
        return None if _NO_DATE.match(text) else self._calendar.read(text)

    def times(self, texts: Sequence[str]) -> list[float | None]:
        present = [text for text in set(texts) if text and not _NO_DATE.match(text)]
        if self._slot.type.kind in DATES:
            with suppress(ValueError):
                known = dict(zip(present, map(iso_seconds, present), strict=True))
                return list(map(known.get, texts))
        known = {text: moment.seconds for text in present if (moment := self.read(text))}
        return list(map(known.get, texts))

    def room(self, seconds: float) -> Room:
        """How far a date may move, and stay in its partition and within its CHECKs."""
        after = bisect_right(self._lows, seconds)
        for low, _, high, span in reversed(self._bounds[max(after - 2, 0) : after]):
            if (low < seconds or span.includes_low) and seconds <= high:
                return (
                    -_whole_days(seconds - low, span.includes_low),
                    _whole_days(high - seconds, span.includes_high),
                )
        return ANY_ROOM

    def shifted(self, key: Subkey, row: Row, text: str, attempt: int = 0) -> str:
        if _NO_DATE.match(text) or is_placeholder(text):
            return text
        if not self._bounds and ISO.fullmatch(text) and (days := row.days()):
            with suppress(ValueError, OverflowError):
                return iso_moved(text, days)
        if moment := self._calendar.read(text):
            fewest, most = room = self.room(moment.seconds) if self._bounds else ANY_ROOM
            days = row.days() or next(spans(key, f"{attempt} {text}", room, attempt), -1)
            if moment.is_a_year:  # less than a year would often not show
                is_back = fewest <= -MOST and (days < 0 or most < MOST)
                days = (1 + abs(days) % 3) * (-MOST if is_back else MOST)
            try:
                if days >= fewest:
                    return moment.moved(min(days, most))
                return self._at_the_start(moment, fewest)
            except (ValueError, OverflowError):
                pass
        elif _RANGE.fullmatch(ISO.sub("\0", text)) and all(
            _NO_DATE.match(end) or self.read(end) for end in ISO.findall(text)
        ):
            days = row.days() or next(spans(key, f"{attempt} {text}", ANY_ROOM, attempt))
            return ISO.sub(lambda end: m.moved(days) if (m := self.read(end[0])) else end[0], text)
        elif ISO.fullmatch(text) and text[8:10] > "28":  # such as the 30th of February
            return self.shifted(key, row, f"{text[:8]}28{text[10:]}", attempt)
        if self._slot.type.kind in (*DATES, *NUMBERS) or self._slot.special:
            raise Unreadable("dates from the year 2 to 9998")
        return ciphers.code(key, text)

    def _at_the_start(self, moment: Moment, days: int) -> str:
        """On its first day allowed, at midnight, so that it cannot pass an earlier one there."""
        text = moment.moved(days)
        start = ISO.fullmatch(text) and text[:11] + re.sub(r"\d", "0", text[11:19])
        start = start and start + text[19:].lstrip(".0123456789")
        seconds = self._seconds(start, math.nan)
        return start if start and (seconds, False) in (b[:2] for b in self._bounds) else text

    def _seconds(self, text: str | None, otherwise: float) -> float:
        moment = self._calendar.read(text) if text else None
        return moment.seconds if moment else otherwise


def usual_span(key: Subkey, seed: str) -> int:
    return -LEAST - key.number(seed) % (MOST - LEAST + 1)


def spans(key: Subkey, seed: str, room: Room, widening: int = 0) -> Iterator[int]:
    """The spans that a person's dates could move by, the best first. Zero is not among them.

    Back is better than forth, as then no one is born in the future.
    """
    (fewest, most), number, farthest = room, key.number(seed), MOST * (1 + widening)
    if not widening and fewest <= (usual := usual_span(key, seed)) <= most:
        yield usual
    back = range(max(fewest, -farthest), min(most, -LEAST) + 1)
    forth = range(max(fewest, LEAST), min(most, farthest) + 1)
    if len(back) >= LEAST:
        yield from _from_anywhere(back, number)
    if len(forth) >= LEAST:
        yield from _from_anywhere(forth, number)
    near = [days for days in range(max(fewest, 1 - 2 * LEAST), min(most + 1, 2 * LEAST)) if days]
    yield from _from_anywhere(near, number)
    yield from range(min(most, -farthest - 1), max(fewest, -100 * MOST) - 1, -1)


def _from_anywhere(choices: range | list[int], number: int) -> Iterator[int]:
    return (choices[(number + step) % len(choices)] for step in range(len(choices)))


def _whole_days(seconds: float, may_reach: bool) -> int:
    if seconds > FAR * DAY:
        return FAR
    return int(seconds // DAY) - (0 if may_reach or seconds % DAY else 1)

"""The span by which each person's dates move.

It is drawn from the key and the person. Only if it would take a date out of its partition or CHECK,
past a date of its row that stays, or onto another row's in a unique key, is another one chosen.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import islice

from dbsample.data.types import DATES
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.calendars import DAY
from dbsample.masking.lifelike.dates import ANY_ROOM, LEAST, MOST, Dates, Room, spans, usual_span
from dbsample.masking.owners import Owners
from dbsample.masking.tables import Piece, RealTable

_MOST_TRIES = 5000

Entry = tuple[int, tuple[float, ...]]  # of a unique key: a hash of its other values, and its dates


class Timelines:
    def __init__(self, key: Subkey, owners: Owners, tables: Iterable[RealTable]) -> None:
        self._key, self._owners = key, owners
        self._usual = lru_cache(100_000)(partial(usual_span, key))
        self._needed: dict[str, Room] = {}
        self._wanted: dict[str, Room] = {}
        self._entries: defaultdict[str, list[Entry]] = defaultdict(list)
        for table in tables:
            if table.having("shift") and not table.has_keys_and_values:
                self._read(table)
        self._chosen: dict[str, int] = {}
        taken: set[Entry] = set()
        for owner in {**self._needed, **self._wanted, **self._entries}:
            self._chosen[owner] = self._choose(owner, taken)
        self.cramped = sum(abs(days) < LEAST for days in self._chosen.values())
        del self._needed, self._wanted, self._entries

    def days(self, piece: Piece) -> list[int]:
        owners = self._owners.of(piece)
        days = {owner: self._chosen.get(owner) or self._usual(owner) for owner in set(owners)}
        return [days[owner] for owner in owners]

    def _read(self, table: RealTable) -> None:
        moved = table.having("shift")
        staying = [
            name
            for name, column in table.columns.items()
            if column.type.kind in DATES and name in table.treatments
            if not table.treatments[name].masks
        ]
        dates = {n: Dates(table.slot(table.columns[n]).for_its_text) for n in [*moved, *staying]}
        keys = [key for key in table.shape.unique if self._may_clash(table, key)]
        if not (staying or keys or any(dates[name].is_bounded for name in moved)):
            return
        for piece in table.pieces():
            owners = self._owners.of(piece)
            times = {name: each.times(piece.texts(name)) for name, each in dates.items()}
            for name in moved:
                for owner, time in (
                    zip(owners, times[name], strict=True) if dates[name].is_bounded else ()
                ):
                    if time is not None:
                        _narrow(self._needed, owner, dates[name].room(time))
                for other in staying:
                    is_checked = name in table.shape.checked and other in table.shape.checked
                    rooms = self._needed if is_checked else self._wanted
                    for owner, own, fixed in zip(owners, times[name], times[other], strict=True):
                        if own is not None and fixed is not None and abs(own - fixed) < MOST * DAY:
                            _narrow(rooms, owner, _beside(own, fixed))
            for key in keys:
                others = piece.joined([name for name in key if name not in moved])
                rows = zip(*(times[name] for name in key if name in moved), strict=True)
                for owner, other, row in zip(owners, others, rows, strict=True):
                    if None not in row:
                        self._entries[owner].append((hash((table, *key, other)), row))

    def _may_clash(self, table: RealTable, key: Sequence[str]) -> bool:
        """Rows that agree in whose they are move alike, and so stay apart."""
        moved, link = set(table.having("shift")), self._owners.link(table)
        fixed = set(key) - moved
        is_told = link and set(link.columns) - moved and set(link.columns) <= fixed
        is_counted = any(name in table.shape.counters for name in fixed)
        return fixed < set(key) <= table.columns.keys() and not (is_told or is_counted)

    def _choose(self, owner: str, taken: set[Entry]) -> int:
        """With no room at all, the dates that would leave their bounds stop at them."""
        needed = self._needed.get(owner, ANY_ROOM)
        wanted = _overlap(needed, self._wanted.get(owner, ANY_ROOM))
        is_roomy = abs(next(spans(self._key, owner, wanted), 0)) >= LEAST
        choices = spans(self._key, owner, wanted if is_roomy else needed)
        for days in islice(choices, _MOST_TRIES):
            moved = [
                (other, tuple(time + days * DAY for time in times))
                for other, times in self._entries.get(owner, ())
            ]
            if taken.isdisjoint(moved):
                taken.update(moved)
                return days
        return next(spans(self._key, owner, needed), -1 - self._key.number(owner) % 7)


def _beside(moved: float, fixed: float) -> Room:
    """The room on its own side of a date that stays."""
    days = int(-(-abs(fixed - moved) // DAY)) - 1
    if moved == fixed:
        return ANY_ROOM
    return (ANY_ROOM[0], days) if moved < fixed else (-days, ANY_ROOM[1])


def _overlap(one: Room, other: Room) -> Room:
    return max(one[0], other[0]), min(one[1], other[1])


def _narrow(rooms: dict[str, Room], owner: str, room: Room) -> None:
    fewest, most = rooms.get(owner, (-MOST, MOST))
    if room[0] > fewest or room[1] < most:
        rooms[owner] = _overlap(rooms.get(owner, ANY_ROOM), room)

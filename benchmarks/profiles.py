"""`--cover all` and `--report` on PostgreSQL, against one query for the same aggregates."""

from collections.abc import Iterator

from benchmarks.data import Databases
from benchmarks.measure import Result, compare, flat_memory, race
from benchmarks.one_pass import ours

_ORDERED, _TEXTS = ("id", "user_id", "amount", "created_at"), ("page", "referrer")
# Its writer knows that `kind` alone has few values, and the range of each other column.
_EXTREMES = [
    *(f"count({name}), min({name}), max({name})" for name in _ORDERED),
    *(f"count({name}), min(length({name})), max(length({name}))" for name in _TEXTS),
]
_COVER = f"SELECT kind, count(*), {', '.join(_EXTREMES)} FROM events GROUP BY kind"
_BINS = [
    "id / 1000000",
    "user_id / 10000",
    "width_bucket(amount, 0, 1000, 10)",
    "date_bin('12 days', created_at, '2025-01-01')",
    *(f"length({name})" for name in _TEXTS),
    "kind",
]
_REPORT = (
    f"SELECT {', '.join(_BINS)}, count(*), {', '.join(_EXTREMES)} FROM events "
    f"GROUP BY {', '.join(_BINS)}"
)


def profiles(databases: Databases) -> Iterator[Result]:
    db, page = databases.postgres, databases.folder / "report.html"
    for flag, value, sql in [("cover", "all", _COVER), ("report", page, _REPORT)]:
        times = race(ours(db, "events", **{flag: value}), lambda sql=sql: db.run(sql), rounds=3)
        yield compare(f"`--{flag}`, against one query of the aggregates", *times, slower=2)
        flags = [f"--{flag}", value, "--db", db.url]
        yield flat_memory(["events", *flags], ["events_tenth", *flags], of=f"`--{flag}`")

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import dbsample
from tests.support import awkward


def test_python_values_are_exact_or_stay_text(pg):
    awkward.create_in_postgres(pg)
    sample = dbsample.sample("awkward", db=pg.url)
    found = {
        name: [value for value in values if value is not None]
        for name, values in zip(sample.columns, zip(*sample.rows, strict=True), strict=True)
    }
    expected = {
        "nothing": [],
        "whole": [2**63 - 1, -(2**63), 0, -5],
        "wide": [Decimal("123456789012345678901234567890.1234567890123456789"), Decimal("-1e-20")],
        "yes": [True, False],
        "day": [date(2024, 2, 29), date.min, date.max, date(1900, 2, 28)],
        "far": ["infinity", "-infinity", "0044-03-15 BC", "10000-01-01"],
        "zoned": [datetime(2024, 6, 1, 6, 15, 0, 500000, UTC), datetime(1960, 1, 1, 8, tzinfo=UTC)],
        "clock": [time.max, time.min],
        "midnight": ["24:00:00"],
        "months": ["1 year 2 mons -3 days +04:05:06.7"],
        "span": [timedelta(hours=-794), timedelta(days=2, microseconds=1), timedelta()],
        "bin": [b"\0\xff\n", b""],
        "doc": ["null", {"b": 1, "a": Decimal("1.10000000000000000001")}, '"s"'],
        "ints": [[1, None, 3], []],
        "grid": [[[1, 2], [3, 4]], "[0:1]={5,6}"],
        "texts": [["a,b", "", "NULL", None, 'q"\\']],
        "moods": [["sad", "it's ok"]],
        "stretch": ["[1,5)", "empty"],
        "uid": [UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")],
    }
    assert {name: found[name] for name in expected} == expected
    assert str(found["dbl"]) == "[nan, inf, -inf, 0.30000000000000004, 5e-324]"

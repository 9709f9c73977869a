"""Python values are exact, or stay the engine's text."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import dbsample
from tests.support import awkward, readers


def present(db):
    """Each awkward column's values, less its NULLs."""
    awkward.create(db)
    sample = dbsample.sample("awkward", db=db.url)
    return {
        name: [value for value in values if value is not None]
        for name, values in zip(sample.columns, zip(*sample.rows, strict=True), strict=True)
    }


def test_postgres(pg):
    found = present(pg)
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


def test_mysql(maria):
    found = present(maria)
    expected = {
        "words": ["", "a,b", 'say "hi"\\', "one\r\ntwo\x1a", " é😀 ", "a\0b"],
        "latin": ["é€"],
        "huge": [2**64 - 1, 0],
        "small": [-128, 127],
        "filled": [42],
        "wide": [Decimal("123456789012345678901234567890.1234567890123456789"), Decimal("-1e-20")],
        "dbl": [0.1 + 0.2, 1.7976931348623157e308, 3.0],
        "flt": [37.77493, 16777216.0, 3.4028235e38],
        "zero": ["0000-00-00", "2024-00-00"],
        "moment": [datetime(2024, 2, 29, 12, 0, 0, 1), datetime(9999, 12, 31)],
        "never": ["0000-00-00 00:00:00"],
        "stamp": [datetime(2024, 6, 1, 12, 0, 0, 500000)],
        "span": [timedelta(seconds=s) for s in (-794 * 3600, 839 * 3600 - 1, -0.5, 0)],
        "yr": [2155],
        "bits": [2**64 - 1, 5],
        "bin": [b"\0\xff\n", b""],
        "doc": ["null", {"b": 1, "a": Decimal("1.10000000000000000001")}],
        "several": ["a,b", ""],
    }
    if maria.is_mariadb:
        expected["longest"] = [timedelta(hours=839, seconds=-0.1)]
        expected["uid"] = [UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")]
    else:  # MySQL stores a JSON number as a double
        expected["doc"] = ["null", {"a": Decimal("1.1"), "b": 1}]
    assert {name: found[name] for name in expected} == expected


def test_duckdb(duck):
    found = present(duck)
    expected = {
        "words": ["", "a,b", "one\r\ntwo", " é😀 ", "a\0b"],
        "vast": [2**127 - 1, -1],
        "wide": [Decimal("123456789012345678.1234567890123456789"), Decimal("-0.5")],
        "far": ["infinity", "0044-03-15 (BC)"],
        "endless": ["-infinity", "294246-01-01 00:00:00"],
        "nanos": ["2024-02-29 12:00:00.123456789", datetime(2024, 1, 1)],
        "tick": ["12:00:00.123456789"],
        "zoned": [datetime(2024, 6, 1, 6, 15, 0, 500000, UTC)],
        "months": ["1 year 2 months -3 days 04:05:06.7"],
        "span": [timedelta(hours=-794)],
        "bin": [b"\0\xffa", b""],
        "texts": [["a,b", "", "NULL", None, "q\"\\'"], []],
        "record": [{"a": [1, None], "b": b"\xff"}, {"a": None, "b": None}],
        "lookup": [{"a": Decimal("1.5"), "b": None}],
    }
    assert {name: found[name] for name in expected} == expected
    assert str(found["dbl"]) == "[nan, inf, -inf, 0.30000000000000004]"


def test_sqlite(lite):
    awkward.create(lite)
    assert dbsample.sample("awkward", db=lite.url).rows == readers.table(lite, "awkward")

"""A strategy that declines says why, and users see a method as plain text."""

import logging

import pytest

import dbsample
from dbsample.data.pieces import Packed


@pytest.mark.parametrize(
    ("source", "options", "said"),
    [
        ("SELECT * FROM orders", {}, "not probed, as it needs a table's name, not a query"),
        ("orders", {"fast": True, "key": "id"}, "not sped up, as it needs a pass"),
        ("orders", {"key": "status"}, "not sorted by the database, as that is faster only for"),
        ("orders", {"weight": "id", "by": "status"}, "not ranked by the database, as the sample"),
    ],
)
def test_a_strategy_says_why_it_declines(source, options, said, caplog):
    caplog.set_level(logging.INFO, "dbsample")
    assert dbsample.sample(source, 3, db="demo", **options).method == "stream"
    assert said in caplog.text


@pytest.mark.parametrize("method", ["auto", "stream", "classic", "probe", "server"])
def test_a_method_is_shown_as_a_plain_str(method):
    taken = dbsample.sample("orders", 3, db="demo", method=method)
    assert type(taken.method) is type(taken.manifest["method"]) is str


def test_a_sample_of_few_cells_is_not_packed(lite):
    numbers = "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 40000)"
    lite.run(f"CREATE TABLE many AS {numbers} SELECT n FROM t")
    taken = dbsample.sample("many", 40_000, db=lite.url)
    assert len(taken) == 40_000
    assert not isinstance(taken._frame.columns[0].texts, Packed)

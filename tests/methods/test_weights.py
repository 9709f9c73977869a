import pytest

import dbsample
from dbsample import QueryError, UsageError
from tests.support.rows import table


def test_zero_and_null_are_never_picked_and_extremes_work(path):
    db, sample = path
    table(db, "id INTEGER, w DOUBLE PRECISION", enumerate([0, "1e-300", "NULL", "1e300", 1]))
    assert [[row[0] for row in sample("t", k, weight="w")] for k in (1, 2, 9)] == [
        [3],
        [3, 4],
        [1, 3, 4],
    ]
    shared = sample("SELECT id, w, 1 AS g FROM t", 4, weight="w", by="g", proportional=True)
    assert [row[0] for row in shared] == [1, 3, 4]


def test_a_bad_weight_is_shown_wherever_it_lies(path):
    db, sample = path
    bad = {"-2.5": "-2.5"}
    if db.engine in ("postgresql", "duckdb"):
        bad |= {"'NaN'": "nan", "'Infinity'": "inf"}
    elif db.engine == "sqlite":
        bad |= {"'many'": "many", "9e999": "inf"}
    table(db, "id INTEGER, w DOUBLE PRECISION", enumerate([1] * 3000))
    for value, shown in bad.items():
        db.run(f"UPDATE t SET w = {value} WHERE id = 2999")
        with pytest.raises(QueryError, match=f"(?i)`weight` w has the value '{shown}"):
            sample("t", 1, weight="w")


@pytest.mark.parametrize("db", ["pg", "maria", "duck"], indirect=True)
def test_a_column_of_text(db):
    table(db, "w VARCHAR(9)", [["'12'"], ["'0'"]])
    assert dbsample.sample("t", db=db.url, weight="w").rows == [("12",)]
    with pytest.raises(UsageError, match="not of a numeric type"):
        dbsample.sample("t", db=db.url, weight="w", method="server")
    db.run("INSERT INTO t VALUES ('many')")
    with pytest.raises(QueryError, match="'many'"):
        dbsample.sample("t", db=db.url, weight="w")

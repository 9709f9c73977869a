"""An append finds the rows that are there already without a pass over the table for each."""

import logging
import secrets
from collections import Counter

import pytest

import dbsample
from dbsample import OutputError
from dbsample.data.pieces import PIECE
from tests.support.rows import table

KEYLESS = "n INTEGER, word VARCHAR(9), share DOUBLE PRECISION, born DATE"
KEYED = "id INTEGER PRIMARY KEY, code VARCHAR(9) UNIQUE, label VARCHAR(9)"


def keyless(numbers):
    return [(n, f"'w{n % 5}'" if n % 3 else "NULL", n / 7, "'2020-02-29'") for n in numbers]


def append(source, target):
    return dbsample.subset("t", 10**6, db=source.url, into_db=target.url, if_exists="append")


@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
@pytest.mark.parametrize("size", [30, 600, pytest.param(PIECE + 600, marks=pytest.mark.slow)])
def test_rows_without_a_key_are_matched_one_for_one(lite, empty, caplog, engine, size):
    target, wanted = empty(engine), [*range(size), 1, 1, 2]
    table(lite, KEYLESS, keyless(wanted))
    table(target, KEYLESS, keyless([1, 1, 2, 2, 2, *range(5, size - 5), -1]))
    with caplog.at_level(logging.DEBUG, "dbsample.sql"):
        taken = append(lite, target)
    assert taken.notices == [f"{size - 6:,} rows of t were there, and are kept"]
    assert Counter(n for (n,) in target.run("SELECT n FROM t")) == Counter([*wanted, 2, -1])
    assert ("(SELECT count(*)" in caplog.text) == (size < 250)
    assert target.tables() == {"t"}


@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
@pytest.mark.parametrize("size", [300, pytest.param(PIECE + 300, marks=pytest.mark.slow)])
def test_many_rows_with_a_key(lite, empty, engine, size):
    target, rows = empty(engine), [(n, f"'c{n}'", "'same'") for n in range(size)]
    table(lite, KEYED, rows)
    table(target, KEYED, [*rows[2:-1], (size - 1, "'other'", "'other'")])
    with pytest.raises(OutputError, match=f"'other' in the target, but code = 'c{size - 1}'"):
        append(lite, target)
    target.run(f"UPDATE t SET code = 'c{size - 1}' WHERE code = 'other'")
    assert append(lite, target).notices == [
        f"{size - 2:,} rows of t were there, and are kept; 1 of them differ from the source's"
    ]
    assert target.run("SELECT count(*) FROM t") == [(size,)]


def test_sqlite_tells_a_number_from_its_text(lite, empty):
    target = empty("lite")
    table(lite, "v", [(n,) for n in range(300)])
    table(target, "v", [(0,), ("'1'",)])
    assert append(lite, target).notices == ["1 rows of t were there, and are kept"]


def test_a_role_without_temporary_tables_gets_the_same_rows(lite, pg):
    table(lite, KEYLESS, keyless(range(300)))
    table(pg, KEYLESS, keyless(range(100)))
    role, [[database]] = f"loader_{secrets.token_hex(4)}", pg.run("SELECT current_database()")
    pg.run(f"REVOKE TEMP ON DATABASE {database} FROM PUBLIC")
    pg.run(f"CREATE ROLE {role}; GRANT SELECT, INSERT ON t TO {role}")
    try:
        append(lite, pg.with_settings(role=role))
    finally:
        pg.run(f"DROP OWNED BY {role}; DROP ROLE {role}")
    assert pg.run("SELECT count(*), count(DISTINCT n) FROM t") == [(300, 300)]

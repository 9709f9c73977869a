"""--cover meets every need, as independent SQL finds them, and leaves the other rows uniform."""

import json
import random
from collections import Counter
from decimal import Decimal
from itertools import count
from pathlib import Path

import pytest

import dbsample
from dbsample.data.order import number_of
from dbsample.data.types import Kind
from dbsample.methods import cover
from tests.support import awkward, public
from tests.support.fit import is_biased, is_fair, p_value

ROWS = 6000  # more than the pilot holds


def fill(db):
    draw = random.Random(1)
    rows = [
        [n, draw.choice(["'open'", "'done'"]), f"'name {n}'", draw.randrange(10**6) / 100, day]
        for n in range(ROWS)
        for day in [f"'20{draw.randrange(10, 30)}-0{draw.randrange(1, 10)}-1{draw.randrange(10)}'"]
    ]
    planted = [(1, "'Open'"), (1, "'open '"), (1, "NULL"), (2, "''"), (2, f"'{'é' * 30}'")]
    planted += [(2, f"'{'語' * 20}'"), (3, -0.01), (3, 10_000.5), (4, "'1999-12-31'"), (4, "NULL")]
    for number, (column, value) in enumerate(planted):
        rows[500 * number + 7][column] = value
    values = ", ".join(f"({', '.join(map(str, row))})" for row in rows)
    db.run(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, status VARCHAR(9), name VARCHAR(40), "
        "total DECIMAL(9,2), day DATE)"
    )
    db.run(f"INSERT INTO t VALUES {values}")
    return {0, ROWS - 1, *(500 * number + 7 for number in range(len(planted)) if number != 5)}


@pytest.mark.slow
def test_planted_rows_are_all_taken(source):
    planted = fill(source)
    for seed in range(3):
        sample = dbsample.sample("t", 30, db=source.url, cover="all", seed=seed)
        assert planted <= set(sample["id"])
        assert sample["id"] == sorted(set(sample["id"]))
        assert (len(sample), sample.rows_seen) == (30, ROWS)
        assert len(planted) <= sample.rows_forced <= len(planted) + 1
    assert dbsample.sample("t", 30, db=source.url, cover="all", seed=2).rows == sample.rows


def test_a_csv_file_has_its_numbers_covered_by_value(tmp_path):
    (tmp_path / "d.csv").write_text("n,x\n" + "".join(f"{n - 70},a\n" for n in range(ROWS)))
    sample = dbsample.sample("d.csv", 2, cover="n")
    assert sample["n"] == [-70, ROWS - 71]


def test_too_small_a_k_is_told_what_would_do(cli):
    arguments = ["orders", "--db", "demo", "--cover", "status", "--seed", 1]
    cli(*arguments, "-k", 3).fails(2, "-k 4")
    done = cli(*arguments, "-k", 4)
    assert "4 forced" in done.err
    assert len({line.split(",")[3] for line in done.ok().splitlines()[1:]}) == 4


@pytest.mark.parametrize("flags", [["--weight-column", "w"], ["--by", "id"], ["--method", "probe"]])
def test_other_designs_are_refused(cli, flags):
    cli("orders", "--db", "demo", "--cover", "all", *flags).fails(2, "do not combine", flags[0])


def test_a_query_that_changes_between_the_reads_is_refused(lite):
    fill(lite)
    reads = count()
    with lite.connect() as connection:
        connection.create_function("read", 0, lambda: next(reads) // ROWS)
        with pytest.raises(dbsample.QueryError, match="twice"):
            dbsample.sample("SELECT read() AS r FROM t", 5, db=connection, cover="r", seed=1)


def test_it_is_the_root_of_a_subset():
    subset = dbsample.subset("orders", 4, db="demo", cover="status", seed=1)
    assert len(set(subset["orders"]["status"])) == 4
    assert set(subset["orders"]["customer_id"]) == set(subset["customers"]["id"])


@pytest.mark.parametrize("pilot", [3, 100])
@pytest.mark.slow
def test_forced_and_free_rows_are_uniform(lite, monkeypatch, pilot):
    """One row of each kind is forced, and a third is free. Every outcome can be counted."""
    monkeypatch.setattr(cover, "_PILOT", pilot)
    lite.run("CREATE TABLE t (id, kind)")
    lite.run("INSERT INTO t VALUES (0, 1), (1, 1), (2, 2), (3, 1), (4, 2), (5, 1), (6, 1)")
    ones, twos = [0, 1, 3, 5, 6], [2, 4]
    chances = Counter(
        tuple(sorted((a, b, c))) for a in ones for b in twos for c in range(7) if c not in (a, b)
    )
    with lite.connect() as connection:
        counts = Counter(
            tuple(dbsample.sample("t", 3, db=connection, cover="kind", seed=seed)["id"])
            for seed in range(1500)
        )
    assert is_fair(p_value(counts, chances))
    assert is_biased(p_value(counts, {**chances, (0, 2, 4): 8}))


@pytest.mark.parametrize(
    "texts",
    [
        ["-infinity", "0044-03-15 BC", "0001-01-01", "1999-12-31", "12000-01-01", "infinity"],
        ["2024-10-27 02:30:00+02", "2024-10-27 02:10:00+01", "2024-10-27T01:10:00.5Z"],
    ],
)
def test_dates_are_ordered_by_their_instant(texts):
    numbers = [number_of(text, Kind.TIMESTAMPTZ) for text in texts]
    assert numbers == sorted(set(numbers))


def unmet_needs(db, relation, sample):
    """By SQL of the test's own, and the driver's values."""
    mark = "`" if db.engine == "mysql" else '"'
    table = relation if db.engine == "postgresql" else f"{mark}{relation}{mark}"
    whole = dbsample.sample(relation, 10**6, db=db.url)
    for name in sample.columns:
        column, ours, every = f"{mark}{name}{mark}", sample[name], whole[name]
        present = [value for value in ours if value is not None]
        [[rows, filled]] = db.run(f"SELECT count(*), count({column}) FROM {table}")
        if rows > filled and None not in ours:
            yield name, "NULL"
        distinct = {repr(value) for value in every if value is not None}
        if len(distinct) <= 100 and distinct != set(map(repr, present)):
            yield name, "values"
        if present and isinstance(present[0], str):
            length = "CHAR_LENGTH({})" if db.engine == "mysql" else "length(CAST({} AS TEXT))"
            length = length.format(column)
            [[shortest, longest]] = db.run(f"SELECT min({length}), max({length}) FROM {table}")
            lengths = {len(text) for text in present} | {len(t.rstrip(" ")) for t in present}
            if int(longest) not in lengths or (int(shortest) == 0 and 0 not in lengths):
                yield name, "lengths"
        elif present and (type(present[0]) in (int, float, Decimal) or hasattr(present[0], "day")):
            [ends] = db.run(f"SELECT min({column}), max({column}) FROM {table}")
            if list(map(_comparable, ends)) != [_comparable(f(present)) for f in (min, max)]:
                yield name, "extremes"


def _comparable(value):
    if getattr(value, "tzinfo", None):
        return value.timestamp()
    return float(value) if isinstance(value, int | float | Decimal) else str(value)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*public.DATABASES, "chinook-duckdb"])
def test_every_need_of_the_public_databases_is_met(request, monkeypatch, name):
    monkeypatch.setattr(cover, "_PILOT", 300)
    db = public.load(request, name.replace("duckdb", "sqlite"))
    relations = public.relations(db)
    if name == "chinook-duckdb":
        copy = request.getfixturevalue("duck")
        for relation in relations:
            dbsample.sample(relation, 10**6, db=db.url).write_table(relation, copy.url)
        db = copy
    for relation in relations:
        sample = dbsample.sample(relation, 500, db=db.url, cover="all", seed=1)
        assert not list(unmet_needs(db, relation, sample)), relation


def test_every_type_can_be_covered_and_reported(db, monkeypatch):
    awkward.create(db)
    whole = dbsample.sample("awkward", db=db.url)
    monkeypatch.setattr(cover, "_PILOT", 2)
    for seed in range(4):
        sample = dbsample.sample("awkward", len(whole), db=db.url, cover="all", seed=seed)
        assert repr(sample.rows) == repr(whole.rows)
    many = " UNION ALL ".join(["SELECT * FROM awkward"] * 30)
    for source, k in [("awkward", 1), ("awkward", 1000), (many, 3), (many, 1000)]:
        dbsample.sample(source, k, db=db.url, report="r.html", seed=1)
        dbsample.sample(source, k, db=db.url, report="r.json", seed=1)
        columns = json.loads(Path("r.json").read_text())["columns"]
        assert [column["name"] for column in columns if not column["matches"]] == []

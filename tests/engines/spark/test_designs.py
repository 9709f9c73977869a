"""Each design, as Spark itself carries it out."""

import json
import re
from collections import Counter
from itertools import combinations
from pathlib import Path

import pytest

import dbsample
from tests.methods import test_keys
from tests.support.fit import is_biased, is_fair, p_value
from tests.support.rows import positions

# Partitions of 4, 40, 400 and 4,000 rows, and one of none.
SIZES = {0: 4, 1: 40, 2: 400, 3: 4000}
UNEQUAL = (
    "SELECT * FROM (SELECT id DIV 4000 AS part, id % 4000 AS id FROM range(0, 20000, 1, 5)) "
    "WHERE part < 4 AND id < 4 * pow(10, part)"
)
ROWS = "SELECT id, id % 3 AS g, id % 5 AS w FROM range(0, 3000, 1, 4)"


def test_the_cluster_has_two_executors_and_the_source_unequal_partitions(cluster):
    assert cluster.executors() == 2
    sizes = cluster.run(f"SELECT spark_partition_id(), count(*) FROM ({UNEQUAL}) GROUP BY 1")
    assert sorted(size for _, size in sizes) == list(SIZES.values())


def test_rows_of_unequal_partitions_have_equal_chances(sample):
    samples = [sample(UNEQUAL, 400, seed=seed).rows for seed in range(40)]
    assert {len(set(rows)) for rows in samples} == {400}
    rows = [row for rows in samples for row in rows]
    assert is_fair(p_value(Counter(part for part, _ in rows), SIZES))
    places = Counter(id // 40 for part, id in rows if part == 3)
    assert is_fair(p_value(places, dict.fromkeys(range(100), 1)))


def test_that_test_rejects_a_merge_that_ignores_the_sizes(sample):
    reservoirs = sample(UNEQUAL, 400, by="part").rows
    merged = [reservoirs[at] for seed in range(40) for at in positions(len(reservoirs), 400, seed)]
    assert is_biased(p_value(Counter(part for part, _ in merged), SIZES))


def test_every_pair_of_a_group_is_as_likely(sample):
    """Each group is a trial, whose five rows lie in partitions that share no numbers."""
    query = "SELECT id % 3000 AS g, id DIV 3000 AS member FROM range(0, 15000, 1, 5)"
    members = {}
    for group, member in sample(query, 2, by="g"):
        members[group] = (*members.get(group, ()), member)
    assert len(members) == 3000
    chances = dict.fromkeys(combinations(range(5), 2), 1)
    assert is_fair(p_value(Counter(tuple(sorted(pair)) for pair in members.values()), chances))


@pytest.mark.parametrize("partitions", [1, 2])
def test_the_branches_of_a_union_share_no_numbers(sample, partitions):
    branch = f"SELECT id FROM range(0, 1000, 1, {partitions})"
    assert len(set(sample(f"{branch} UNION ALL {branch}", 50))) > 44


def test_neighbouring_seeds_share_no_numbers(sample):
    query = "SELECT id % 1000 FROM range(0, 2000, 1, 2) WHERE hash(id DIV 1000) = hash({}L)"
    first, second = sample(query.format(1), 50, seed=1), sample(query.format(0), 50, seed=2)
    assert (len(first), len(second)) == (50, 50)
    assert len(set(first) & set(second)) < 12


def test_weights(sample):
    query = "SELECT id % 3000 AS g, id DIV 3000 AS w FROM range(0, 12000, 1, 3)"
    picked = Counter(w for _, w in sample(query, 1, by="g", weight="w"))
    assert is_fair(p_value(picked, {w: w for w in range(4)}))
    assert is_biased(p_value(picked, {w: w and w + 1 for w in range(4)}))
    assert [id for id, *_ in sample(ROWS, 9999, weight="w")] == [i for i in range(3000) if i % 5]
    for bad in ("-1", "double('NaN')", "double('inf')"):
        with pytest.raises(dbsample.QueryError, match="a weight must be"):
            sample(f"SELECT if(id = 77, {bad}, 1) AS w FROM range(99)", 2, weight="w")


def test_a_fraction(sample):
    taken = sample(UNEQUAL, fraction="50%", weight_column="n").rows
    assert taken == sorted(set(taken))
    assert {n for *_, n in taken} == {2.0}
    assert is_fair(p_value({"in": len(taken), "out": 4444 - len(taken)}, {"in": 1, "out": 1}))


def test_keys_are_those_of_postgresql(sample, pg):
    test_keys.create(pg)
    pg.run("ALTER TABLE t ALTER u TYPE text")
    dbsample.sample("t", db=pg.url).write("t.parquet")
    query = (
        f"SELECT id, n, s COLLATE UTF8_LCASE AS s, u FROM parquet.`{Path('t.parquet').absolute()}`"
    )
    for options in (
        {"key": "n", "k": 7},
        {"key": "s", "k": 3},
        {"key": ["s", "u", "id"], "k": 20},
        {"key": "u", "fraction": 0.3},
    ):
        taken = sample(query, **options)
        assert taken.method == "server"
        assert taken.rows == dbsample.sample("t", db=pg.url, seed=1, **options).rows != []


def test_groups_are_told_apart_exactly(sample):
    values = "('a'), ('A'), ('a '), (NULL)"
    query = f"SELECT s COLLATE UTF8_LCASE_RTRIM AS s FROM VALUES {values} v(s), range(9)"
    for options in ({"k": 2}, {"k": 8, "proportional": True}):
        taken = sample(query, by="s", **options)
        assert Counter(s for (s,) in taken) == dict.fromkeys(["a", "A", "a ", None], 2)


@pytest.mark.parametrize("value", ["x", "array(x)", "struct(x)"])
def test_the_two_zeros_are_counted_apart(sample, value):
    zeros = "(SELECT CAST(s AS DOUBLE) AS x FROM VALUES ('0.0'), ('-0.0'), ('-0.0') v(s))"
    taken = sample(f"SELECT {value} AS g FROM {zeros}, range(3)", 1, by="g", weight_column="n")
    assert {"-" in str(g): n for g, n in taken} == {False: 3, True: 6}


def test_designs_that_count(sample):
    taken = sample(UNEQUAL, 10, by="part", weight_column="n")
    assert {part: n for part, _, n in taken} == {0: 1, 1: 4, 2: 40, 3: 400}
    assert taken.rows_seen == 4444
    shares = sample(UNEQUAL, 1111, by="part", proportional=True)
    assert Counter(part for part, _ in shares) == {0: 1, 1: 10, 2: 100, 3: 1000}
    again = sample("SELECT * FROM range(3)", 50, with_replacement=True)
    assert (len(again), again.rows_seen, set(again)) == (50, 3, {(0,), (1,), (2,)})
    none = sample("SELECT * FROM range(0)", weight_column="n")
    assert (none.rows, none.rows_seen, none.notices) == ([], 0, [])


def test_a_source_that_changes_between_the_count_and_the_draw_is_refused(sample):
    with pytest.raises(dbsample.QueryError, match="reads the query twice"):
        sample("SELECT uuid() AS g FROM range(9)", 1, by="g", weight_column="n")


def test_a_seed_repeats_a_sample_in_the_order_of_the_source(sample):
    query = f"{ROWS} ORDER BY id DESC"
    first = sample(query, 20, seed=None)
    assert (first.method, first.rows_seen) == ("server", None)
    assert first.rows == sorted(first.rows, reverse=True) == sample(query, 20, seed=first.seed).rows


def test_stream_picks_the_positions_of_every_engine(any_db):
    taken = dbsample.sample(
        "SELECT * FROM range(0, 5000, 1, 3)", 9, db=any_db, seed=3, method="stream"
    )
    assert ([id for (id,) in taken], taken.rows_seen) == (positions(5000, 9, 3), 5000)


def test_what_spark_cannot_do_is_not_streamed_unasked(sample):
    query = "SELECT id / 2 AS x FROM range(9)"
    with pytest.raises(dbsample.UsageError, match='"stream"`, which fetches every row'):
        sample(query, 2, key="x")
    assert len(sample(query, 2, key="x", method="stream")) == 2


@pytest.mark.parametrize("options", [{"k": 99}, {"fraction": 1}, {"k": 9, "by": "w"}])
def test_max_rows(sample, options):
    with pytest.raises(dbsample.LimitError):
        sample(ROWS, max_rows=20, **options)


@pytest.mark.parametrize(
    ("options", "bound"),
    [
        ({"k": 2000}, "TakeOrderedAndProject"),
        ({"k": 2000, "weight": "w"}, "TakeOrderedAndProject"),
        ({"k": 2000, "with_replacement": True}, "TakeOrderedAndProject"),
        ({"k": 2000, "by": "g", "weight_column": "n"}, r"WindowGroupLimit .* 2000, Partial"),
        ({"k": 2000, "key": "id"}, r"WindowGroupLimit .* 2000, Partial"),
        ({"fraction": 0.01}, "Filter"),
    ],
)
def test_each_partition_bounds_its_rows_and_nothing_sorts_them_all(cluster, options, bound):
    dbsample.sample(ROWS.replace("3000", "9000"), db=cluster.url, **options)
    plan = cluster.last_plan()
    assert not re.search(r"rangepartitioning|Sort \[.*\], true", plan)
    assert re.search(bound, plan.rpartition("Exchange")[2]), plan


def test_cover_report_and_parameters(sample):
    rows = "SELECT id, id % 3 AS g, IF(id = :n, 'rare', 'usual') AS kind FROM range(0, 5000, 1, 4)"
    options = {"params": {"n": 1234}, "seed": 1}
    assert {0, 1234, 4999} <= set(sample(rows, 9, cover="all", **options)["id"])
    sample(rows, 100, report="r.json", **options)
    report = json.loads(Path("r.json").read_text())
    assert report["matches"]
    assert report["columns"][2]["missed"] == [{"value": "rare", "source": 1}]

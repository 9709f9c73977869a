"""A report's figures are the source's own, and its verdicts keep to their level."""

import json
import random
from bisect import bisect_left
from pathlib import Path

import pytest
from scipy.stats import binom, hypergeom

import dbsample
from dbsample.reports import bounds
from tests.methods.test_cover import ROWS, fill
from tests.support import public


def report_of(source, k, **options):
    dbsample.sample(source, k, report="r.json", **options)
    return json.loads(Path("r.json").read_text())


def by_name(report):
    return {column["name"]: column for column in report["columns"]}


def test_the_figures_are_those_of_the_source(db):
    fill(db)
    report = report_of("t", 200, db=db.url, seed=1)
    status, name, total, day = list(by_name(report).values())[1:]
    assert (report["format"], report["matches"]) == (1, True)
    assert report["rows"] == {"sample": 200, "source": ROWS}
    assert status["nulls"] == day["nulls"] == {"sample": 0, "source": 1}
    assert sum(each["source"] for each in status["categories"]) == ROWS - 3
    assert status["missed"] == [{"value": "Open", "source": 1}, {"value": "open ", "source": 1}]
    assert name["range"]["source"] == ["0", "30"]
    assert [*map(float, total["range"]["source"])] == [-0.01, 10_000.5]
    assert day["range"]["source"][0].startswith("1999-12-31")
    days = sorted(str(day) for (day,) in db.run("SELECT day FROM t WHERE day IS NOT NULL"))
    for each in day["histogram"]:
        low, high = each["from"] or "0", each["to"] or "9"
        assert each["source"] == bisect_left(days, high) - bisect_left(days, low)


def test_a_csv_file_is_reported_by_its_numbers():
    Path("d.csv").write_text("n,kind\n" + "".join(f"{n}.5,{n % 3}\n" for n in range(900)))
    n, kind = report_of("d.csv", 90, seed=1)["columns"]
    assert n["range"]["source"] == ["0.5", "899.5"]
    assert {each["source"] for each in kind["categories"]} == {300}


def test_the_first_rows_of_a_table_in_time_order_are_flagged(monkeypatch):
    monkeypatch.setattr("dbsample.methods.uniform.sample_by_skipping", _first_rows)
    columns = by_name(report_of("orders", 1000, db="demo", method="stream"))
    assert [name for name, c in columns.items() if not c["matches"]] == ["id", "ordered_at"]


def _first_rows(rows_at, k, seed):
    return [row for _, row in rows_at(iter([*range(k), 10**9]))]


def test_a_stratified_sample_differs_in_its_groups():
    status = by_name(report_of("orders", 100, db="demo", by="status", seed=1))["status"]
    assert status["differs_in"] == ["categories"]


@pytest.mark.slow
@pytest.mark.parametrize("k", [30, 1000])
def test_false_alarms_are_at_most_one_in_twenty(lite, k, record_property):
    fill(lite)
    alarms = sum(not report_of("t", k, db=lite.url, seed=seed)["matches"] for seed in range(400))
    record_property("false alarms in 400", alarms)
    assert binom.sf(alarms - 1, 400, 0.05) > 0.01


def test_the_bound_on_a_count_is_conservative():
    draw = random.Random(1)
    for _ in range(100):
        total = draw.randrange(2, 400)
        n, marked, alpha = draw.randrange(1, total), draw.randrange(total), draw.random() / 5
        sizes = bounds.Sizes(n, total)
        flagged = [
            x for x in range(n + 1) if not bounds.count_is_plausible(x, marked, sizes, alpha)
        ]
        assert hypergeom.pmf(flagged, total, marked, n).sum() <= alpha


@pytest.mark.parametrize("suffix", ["json", "html"])
def test_with_masks_no_real_or_rare_value_is_shown(lite, suffix):
    lite.run("CREATE TABLE t (id INTEGER, email TEXT, kind TEXT, pay INTEGER)")
    rows = [f"({n}, 'secret{n % 3}@corp.example', 'usual', {n})" for n in range(999)]
    lite.run(f"INSERT INTO t VALUES {', '.join(rows)}, (999, NULL, 'hermit', 7654321)")
    options = {"db": lite.url, "mask": {"email": "email"}, "seed": 1, "where": "kind <> 'hush'"}
    sample = dbsample.sample("t", 40, report=f"r.{suffix}", **options)
    text = Path(f"r.{suffix}").read_text()
    assert 999 not in sample["id"]
    assert "usual" in text
    assert not [word for word in ("secret", "hermit", "7654321", "hush") if word in text]


def test_a_subset_has_its_tables_keys_masks_and_gaps():
    options = {"db": "demo", "mask": {"customers.email": "email"}, "seed": 1}
    subset = dbsample.subset("orders", 20, report="r.json", **options)
    report = json.loads(Path("r.json").read_text())
    assert {table["name"]: table["rows"] for table in report["tables"]} == subset.counts
    assert {key["key"]: key["rows"] for key in report["keys"]}[
        "orders.customer_id=customers.id"
    ] == 20
    assert report["mask"] == {"customers.email": "email"}
    assert {"order_items", "products"} <= set(report["left_out"])


def test_empty_and_whole_samples_match():
    assert report_of("orders", 5, db="demo", where="id < 0")["matches"]
    assert report_of("orders", 10_000, db="demo")["matches"]


def test_what_cannot_be_reported_is_refused_before_the_scan(cli, portable):
    cli("orders", "--db", "demo", "--report", "r.pdf").fails(2, ".html or .json")
    cli("SELECT 1", "--db", portable.url, "--report", "r.html").fails(2, "--report")


@pytest.mark.slow
@pytest.mark.parametrize("name", public.DATABASES)
def test_a_whole_table_has_the_counts_of_its_source(request, name):
    """So the engine and dbsample put every value in the same bin."""
    db = public.load(request, name)
    for relation in public.relations(db):
        for column in report_of(relation, 10**6, db=db.url)["columns"]:
            counts = [column["nulls"], *column.get("histogram", ()), *column.get("categories", ())]
            assert all(each["sample"] == each["source"] for each in counts), (relation, column)
        report_of(relation, 50, db=db.url, seed=1)

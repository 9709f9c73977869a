"""The files, folders, pipes and tables of one run are all old or all new, or the message tells."""

import errno
import os
import signal
from itertools import count
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError, ToFile, ToTable
from dbsample.common import stopping
from tests.safety.write_faults import (
    BEFORE_THE_COMMIT,
    WHILE_LOADING,
    at_rename,
    started,
)
from tests.support.catalog import grow, ids, runs
from tests.support.rows import numbers, table

PARTS = ["d.train.csv", "d.test.csv", "m.json"]
SPLIT = ["--split", "train=80,test=20", "-o", "d.csv", "--manifest", "m.json"]
REPLACE = ["--if-exists", "replace", "--force"]
REFUSED = PermissionError(errno.EPERM, "Operation not permitted")


def ages(paths):
    return {"old" if Path(p).read_text() == "old" else "new" for p in paths if Path(p).exists()}


def at_each_rename(command, paths):
    """The run, stopped before each of its renames in turn, with old files in place."""
    for number in count(1):
        for path in paths:
            Path(path).write_text("old")
        with started(command, at_rename(number)) as run:
            if not run.has_come("there"):
                assert number > len(paths)
                return
            yield run


@pytest.fixture
def source(lite):
    numbers(lite, 50)
    return ["t", "--db", lite.url]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_between_two_renames_waits_for_the_last(source, number):
    for run in at_each_rename([*source, *SPLIT], PARTS):
        run.signal(number)
        run.finish().fails(130, "interrupted", "Already written in full: d.train.csv, d.test.csv")
        assert (ages(PARTS), sorted(os.listdir())) == ({"new"}, sorted(PARTS))


@pytest.mark.slow
def test_time_that_runs_out_during_the_commit_fails_nothing(source):
    Path("m.json").write_text("old")
    command = [*source, *SPLIT, "--into", "u", "--into-db", "u.db", "--timeout", 600]
    with started(command, BEFORE_THE_COMMIT) as run:
        assert run.has_come("there")
        run.signal(signal.SIGALRM)
        run.finish().ok()
    assert (ages(PARTS), sorted(os.listdir())) == ({"new"}, sorted([*PARTS, "u.db"]))


def test_a_much_later_signal_ends_a_commit_that_hangs(monkeypatch):
    got, former = [], signal.signal(signal.SIGTERM, lambda number, frame: got.append(number))
    try:
        with stopping.holding_signals():
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
            assert got == []
            monkeypatch.setattr(stopping, "_PATIENCE_SECONDS", -1)
            signal.raise_signal(signal.SIGTERM)
            assert got == [signal.SIGTERM]
    finally:
        signal.signal(signal.SIGTERM, former)
    assert got == [signal.SIGTERM]


@pytest.mark.slow
def test_kill_9_never_leaves_a_new_part_beside_an_old_one(source):
    seen = set()
    for run in at_each_rename([*source, *SPLIT], PARTS):
        run.signal(signal.SIGKILL)
        run.finish()
        assert len(ages(PARTS)) == 1
        seen |= ages(PARTS)
        for missing in (part for part in PARTS if not Path(part).exists()):
            assert ages(Path().glob(f".dbsample-*-{missing}.old")) == {"old"}
    assert seen == {"old", "new"}


@pytest.mark.slow
def test_a_rename_that_fails_puts_all_back(source):
    for run in at_each_rename([*source, *SPLIT], PARTS):
        run.finish(REFUSED).fails(1, "cannot write", "not permitted")
        assert (ages(PARTS), sorted(os.listdir())) == ({"old"}, sorted(PARTS))


@pytest.mark.slow
def test_a_folder_and_a_file_move_together(source, cli):
    command, paths = (
        [*source, "--related", "-o", "d/", "--manifest", "m.json"],
        ["d/t.csv", "m.json"],
    )
    cli(*command).ok()
    for run in at_each_rename(command, paths):
        run.finish(REFUSED).fails(1, "cannot write")
        assert (ages(paths), sorted(os.listdir())) == ({"old"}, ["d", "m.json"])


@pytest.mark.slow
def test_a_file_that_cannot_be_replaced_is_found_before_the_commit(source, lite):
    Path("d.csv").write_text("old")
    command = [*source, "--into", "u", "-o", "d.csv"]
    with started(command, BEFORE_THE_COMMIT) as run:
        assert run.has_come("there")
        run.finish(REFUSED).fails(1, "cannot write d.csv")
    assert lite.tables() == {"t"}
    with started(command, at_rename(3)) as run:
        assert run.has_come("there")
        run.finish(REFUSED).fails(1, "cannot write d.csv", 'Already written in full: table "u"')
    assert (len(ids(lite)), ages(["d.csv"])) == (50, {"old"})


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_pipe_that_fails_after_the_commit_says_so(source, lite, cli):
    outcome = cli(*source, "--into", "u", "-o", "/dev/full", "--manifest", "m.json")
    outcome.fails(1, "No space left", 'Already written in full: table "u"', "m.json")
    assert (outcome.err.count("Already"), len(ids(lite)), os.listdir()) == (1, 50, ["m.json"])


def test_another_output_in_the_folder_is_refused(source, cli):
    command = [*source, "--related", "-o", "d/"]
    cli(*command, "--manifest", "d/manifest.json").ok()
    cli(*command, "--report", "d/r.html").fails(2, "is in the folder of -o")
    cli(*command, "--into-db", "d/x.db").fails(2, "is in the folder of -o")
    assert sorted(os.listdir("d")) == ["manifest.json", "t.csv"]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
def test_the_second_run_decides_afresh_whether_it_creates(lite, empty, engine):
    numbers(lite, 20)
    target = empty(engine)
    command = ["t", "--related", "--db", lite.url, "--into-db", target.url, *REPLACE, "--where"]
    with started([*command, "id < 3"], WHILE_LOADING) as first:
        assert first.has_come("there")
        with started([*command, "id > 17"]) as second:
            waits = second.has_come("waiting")  # but not for a file that does not exist yet
            first.finish().ok()
            second.finish().ok()
    assert ids(target, "t") == ([18, 19] if waits else [0, 1, 2])


def test_the_wait_for_a_turn_ends_with_the_timeout(source, empty, cli):
    target = empty("lite")
    with target.connect() as other:
        other.execute("BEGIN EXCLUSIVE")
        command = [*source, "--into", "u", "--into-db", target.url, "--timeout", 0.3]
        cli(*command).fails(1, "--timeout")


@pytest.mark.parametrize("flags", [["--into-db", "c.db", *REPLACE], ["-o", "c.sql"], ["-o", "c/"]])
def test_a_subset_with_no_sampled_row_replaces_nothing(source, cli, flags):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    cli(*source, "--app", *flags).ok()
    before = contents()
    cli(*source, "--app", *flags, "--where", "id < 0").fails(1, "no row was sampled")
    assert contents() == before
    with pytest.raises(OutputError, match="no row was sampled"):
        nothing = dbsample.subset("t", db=source[2], where="id < 0")
        nothing.write_db("c.db", if_exists="replace", force=True)


def test_no_sampled_row_may_still_make_something_new(source, lite, cli):
    cli(*source, "--app", "--where", "id < 0", "-o", "c.sql").ok()
    assert "CREATE TABLE t" in Path("c.sql").read_text()
    cli(*source, "--into", "u").ok()
    cli(*source, "--into", "u", "--if-exists", "replace", "--where", "id < 0").ok()
    assert ids(lite) == []


def test_what_app_leaves_out_shows_under_quiet(source, lite, cli):
    lite.run("CREATE VIRTUAL TABLE notes USING fts5(body)")
    assert "not carried over" in cli(*source, "--app", "-q", "-o", "c.sql").err


def test_a_refresh_whose_file_fails_changes_nothing(db):
    table(db, "id INTEGER, body TEXT", [(1, "'short'")])
    long, kept = f"'{'x' * 40_000}'", ToTable("u", since="id")  # more than a cell of Excel holds
    dbsample.sample("t", db=db.url, to=kept)
    db.run(f"INSERT INTO t VALUES (2, {long})")
    for to in (kept, ToTable("v", since="id")):
        with pytest.raises(OutputError, match="32,767"):
            dbsample.sample("t", db=db.url, to=[to, ToFile("u.xlsx")])
    assert (ids(db), runs(db, "rows_seen"), runs(db, table="v")) == ([1], [(1,)], [])
    assert ("v" in db.tables(), os.listdir()) == (False, [])


def test_a_refresh_gives_its_rows_in_the_order_of_the_target(db):
    numbers(db, 300)
    for start in (300, 400):
        taken = dbsample.sample("t", 60, db=db.url, seed=3, to=ToTable("u", since="g"))
        assert [tuple(row) for row in taken] == [*map(tuple, db.run("SELECT * FROM u ORDER BY 2"))]
        grow(db, start, start + 100)


@pytest.mark.slow
def test_a_refresh_sorts_no_large_value_on_mysql(empty):
    db = empty("mysql84")
    db.run("CREATE TABLE t (id int PRIMARY KEY, body json)")
    for first in (0, 20):
        for id in range(first, first + 20):
            db.run(f"INSERT INTO t VALUES ({id}, json_array(repeat('z', 300000)))")
        taken = dbsample.sample("t", 10, db=db.url, seed=1, to=ToTable("u", since="id"))
        assert [row[0] for row in taken] == ids(db)
    assert ids(db)[0] < 20 <= ids(db)[-1]

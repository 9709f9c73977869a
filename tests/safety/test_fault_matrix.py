"""Whatever stops a write, the target is wholly old or wholly new, and the message is true."""

import signal
from contextlib import suppress
from itertools import chain, product
from pathlib import Path

import pymysql
import pytest

from tests.safety.write_faults import AFTER_THE_COMMIT, BEFORE_THE_COMMIT, WHILE_LOADING, started
from tests.support.catalog import CATALOG
from tests.support.processes import wait_until

ENGINES = ["pg", "maria", "mysql84", "lite", "duck"]
FAULTS = ["kill -9", "SIGTERM", "lost connection", "second run"]
CASES = [
    case
    for case in product(ENGINES, ["subset", "sample"], ["fail", "append", "replace"], FAULTS)
    if not (case[0] in ("lite", "duck") and case[3] == "lost connection")  # a file has none
]
OLD, FIRST, SECOND = [1, 2], [11, 12, 13], [21, 22]
HELD = (BEFORE_THE_COMMIT, "SIGTERM")  # from there on, a signal waits for the write to end


def create(db, ids, *, linked=True):
    key = ", FOREIGN KEY (id) REFERENCES shelf (id)" if linked else ""
    db.run("CREATE TABLE shelf (id INTEGER PRIMARY KEY)")
    db.run(f"CREATE TABLE book (id INTEGER PRIMARY KEY{key})")
    for table in ("shelf", "book"):
        db.run(f"INSERT INTO {table} VALUES {', '.join(f'({id})' for id in ids)}")


def cut_off(db):
    """End the other sessions with this database."""
    if db.engine == "postgresql":
        others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
        db.run(f"SELECT pg_terminate_backend(pid, 60000) FROM {others}")
        return
    others = (
        "SELECT id FROM information_schema.processlist "
        "WHERE db = DATABASE() AND id <> CONNECTION_ID()"
    )
    found = {id for (id,) in db.run(others)}
    for id in found:
        with suppress(pymysql.OperationalError):  # it has ended by itself
            db.run(f"KILL {id}")
    wait_until(lambda: found.isdisjoint(id for (id,) in db.run(others)))


class Job:
    """One command, and the states that its target may be in."""

    def __init__(self, source, target, kind, mode):
        self.source, self.target, self.kind, self.mode = source, target, kind, mode
        self.written = ["book", "shelf"] if kind == "subset" else ["book"]
        self.old = None if mode == "fail" else OLD
        target.run("CREATE TABLE bystander (id INTEGER PRIMARY KEY)")
        target.run("INSERT INTO bystander VALUES (7)")
        self.reset()

    def reset(self):
        for table in ("book", "shelf"):
            self.target.run(f"DROP TABLE IF EXISTS {table}")
            if self.target.engine == "duckdb":  # where a sequence outlives its table
                self.target.run(f"DROP SEQUENCE IF EXISTS {table}_id_seq")
        if self.old:
            create(
                self.target, OLD, linked=self.kind == "subset" and self.target.engine != "duckdb"
            )
        Path("run.json").write_text("old")

    def command(self, ids):
        flags = ["--related"] if self.kind == "subset" else ["--into", "book"]
        flags += ["--if-exists", self.mode, *(["--force"] if self.mode == "replace" else [])]
        flags += ["--db", self.source.url, "--into-db", self.target.url, "--manifest", "run.json"]
        return ["book", "--where", f"id BETWEEN {ids[0]} AND {ids[-1]}", *flags]

    def after(self, *runs):
        return sorted(chain(OLD, *runs)) if self.mode == "append" else runs[-1]

    def state(self):
        """The ids that all the written tables agree on, or None if there is none of them."""
        tables = self.target.tables()

        def ids(table):
            if table in tables:
                return [id for (id,) in self.target.run(f"SELECT id FROM {table} ORDER BY id")]
            return None

        assert ids("bystander") == [7]
        assert ids("shelf") == (ids("book") if self.kind == "subset" else self.old)
        return ids("book")

    def has_no_leftovers(self):
        return self.target.tables() <= {"book", "shelf", "bystander", *CATALOG}


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "kind", "mode", "fault"), CASES)
def test_the_target_is_wholly_old_or_wholly_new(empty, cli, engine, kind, mode, fault):
    source = empty("lite" if engine == "duck" else engine)  # a subset does not read DuckDB
    create(source, FIRST + SECOND)
    job = Job(source, empty(engine), kind, mode)
    if fault == "second run":
        meet_a_second_run(job)
        return
    # The last point leaves the target old, so that the rerun meets what the fault left behind.
    for point in (AFTER_THE_COMMIT, BEFORE_THE_COMMIT, WHILE_LOADING):
        with started(job.command(FIRST), point) as run:
            assert run.has_come("there"), run.finish().err
            if fault == "lost connection":
                cut_off(job.target)
            else:
                run.signal(signal.SIGKILL if fault == "kill -9" else signal.SIGTERM)
            outcome = run.finish()
        state = job.state()
        assert state in (job.old, job.after(FIRST)), outcome.err
        is_new = state != job.old
        assert is_new == (point is AFTER_THE_COMMIT or (point, fault) == HELD), outcome.err
        if fault != "kill -9":
            check_message(outcome, fault, is_new=is_new)
        if is_new:
            job.reset()
    cli(*job.command(FIRST)).ok()
    assert job.state() == job.after(FIRST)
    assert job.has_no_leftovers()


def check_message(outcome, fault, *, is_new):
    if fault == "SIGTERM":
        outcome.fails(130, "interrupted")
        assert ("Already written" in outcome.err) == is_new, outcome.err
    elif not is_new:
        outcome.fails(1)
        assert "Already written" not in outcome.err
    assert not (is_new and "Nothing was changed" in outcome.err), outcome.err
    if outcome.code in (0, 130):
        assert (Path("run.json").read_text() != "old") == is_new


def meet_a_second_run(job):
    with started(job.command(FIRST), WHILE_LOADING) as first:
        assert first.has_come("there"), first.finish().err
        with started(job.command(SECOND)) as second:
            assert second.has_come("waiting"), second.finish().err
            first.finish().ok()
            outcome = second.finish()
    if job.mode == "fail":
        outcome.fails(1, "exists")
        assert job.state() == FIRST
    else:
        outcome.ok()
        assert job.state() == job.after(FIRST, SECOND)
    assert job.has_no_leftovers()

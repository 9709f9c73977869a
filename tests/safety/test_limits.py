"""Input past a limit is refused at once, and a signal always ends a run as interrupted."""

import gzip
import resource
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import duckdb
import pytest

import dbsample
from dbsample.cli.signals import stoppable
from dbsample.common.monitor import Monitor
from dbsample.engines.base.worker import Worker
from dbsample.options.recipe_files import read_recipe
from tests.support.command import spawn


def limited(kilobytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (kilobytes * 1024,) * 2)


@pytest.mark.parametrize(
    ("megabytes", "name", "end", "rest"),
    [
        (5, "a.csv", "\n", ""),
        (10, "a.csv", "\n", ""),
        (10, "a.csv", "\r\n", "\r\n"),
        (10, "a.csv", "\r", "\r"),
        (10, "a.csv", "\n", "\n4,d\n"),
        (17, "a.csv.gz", "\n", "\n"),
    ],
)
def test_a_long_csv_line_is_an_error_wherever_it_is(cli, megabytes, name, end, rest):
    text = end.join(["id,v", "1,a", "2,b", "3," + "x" * megabytes * 10**6]) + rest
    Path(name).write_bytes(gzip.compress(text.encode(), 1) if "gz" in name else text.encode())
    cli(name).fails(1, f"in {name}, line 4: a line is over 4 MB")


def test_a_long_line_is_found_in_another_encoding(cli):
    Path("a.csv").write_text("id,v\n1,a\n2," + "x" * 10**7, "utf-16")
    cli("a.csv").fails(1, "line 3: a line is over 4 MB")


def test_lines_just_under_the_limit_are_read():
    Path("a.csv").write_text("id,v\n0,a\n" + "\n".join(f"{n},{'x' * 3_999_000}" for n in (1, 2, 3)))
    assert [len(text) for _, text in dbsample.sample("a.csv")] == [1, *[3_999_000] * 3]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_wide_csv_under_a_memory_limit():
    def sample(width):
        rows = [[f"c{n}" for n in range(width)], *([f"{r}"] * width for r in range(5))]
        Path("wide.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        return spawn("wide.csv", preexec_fn=limited(2_000_000))

    assert sample(1000).ok() == Path("wide.csv").read_text()
    sample(10_000).fails(1, "10,000 columns, too many for the 2,048 MB that `ulimit -v` allows")


_PARTS = ".a" * 30_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'"a b"{_PARTS} = 1', "over 20 parts"),
        (f"mask = {{ a{_PARTS} = 1 }}", "over 20 parts"),
        (f"[[ 'a,b'{_PARTS} ]]", "over 20 parts"),
        ("a" + ' . "=,#"' * 30_000 + " = 1", "over 20 parts"),
        (f'mask = {{ b = """#"""", a{_PARTS} = 1 }}', "over 20 parts"),
        (f"mask = {{ b = '\\', a{_PARTS} = 1 }}", "over 20 parts"),
        ("mask = " + ("{ a" + ".a" * 15 + " = ") * 100 + "1" + "}" * 100, "nested over 100 deep"),
        ('{"format": 1, "source": "t", "mask": ' + '{"a": ' * 500 + "1" + "}" * 501, "100 deep"),
        ("".join(f"k{n}{'.a' * 15} = 1\n" for n in range(20_000)), "over 300,000 entries"),
        ("\r" * 1_000_000 + "=", "not valid TOML"),
        ('a = "' + '\\"' * 500_000, "not valid TOML"),
    ],
    ids=range(11),
)
def test_a_recipe_past_a_limit_is_refused(cli, text, message):
    Path("r.toml").write_text(text)
    cli("--recipe", "r.toml").fails(2, message)


def test_dots_in_values_and_comments_are_no_keys():
    dots = "a." * 50
    lines = [f"# {dots}", f"a = '''\n{dots}'''", f'b = """\n"{dots}"""', f'c = "\\"{dots}"']
    Path("r.toml").write_text("\n".join([*lines, f"d = {[0.5] * 50}"]))
    quoted = f'"{dots}'
    assert read_recipe("r.toml") == {"a": dots, "b": quoted, "c": quoted, "d": [0.5] * 50}


def test_duckdb_runs_no_query_where_it_could_swallow_a_signal(duck, monkeypatch):
    duck.run("CREATE TABLE t AS SELECT i, i % 3 AS g FROM range(3000) r(i)")
    threads = []

    def watch(kind, name):
        method = getattr(kind, name)

        def watched(*arguments):
            threads.append(threading.current_thread())
            return method(*arguments)

        monkeypatch.setattr(kind, name, watched)

    watch(duckdb.DuckDBPyConnection, "execute")
    watch(duckdb.DuckDBPyRelation, "fetchall")
    assert len(dbsample.sample("t", 2, by="g", db=duck.url)) == 6
    assert threads and threading.main_thread() not in threads


def test_a_signal_that_a_library_turns_into_its_own_error_still_interrupts():
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    former = {number: signal.getsignal(number) for number in stops}
    try:
        with pytest.raises(KeyboardInterrupt), stoppable(None):
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
            raise RuntimeError("Query interrupted")
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


def test_a_clean_up_runs_past_the_deadline_and_after_the_worker_has_ended():
    worker, done = Worker(Monitor(timeout=0), lambda: None), []
    worker.clean_up(lambda: done.append("late"))
    worker.close()
    worker.clean_up(lambda: done.append("closed"))
    assert done == ["late", "closed"]

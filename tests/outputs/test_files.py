import json
import os
import resource
import subprocess
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError
from tests.support.command import finish, running, spawn
from tests.support.rows import numbers

ONE = ["SELECT 1 AS n", "--db", "demo"]


def test_a_file_is_replaced_whole_and_keeps_its_mode_and_links(cli, tmp_path):
    Path("real.csv").write_text("old")
    Path("real.csv").chmod(0o600)
    Path("link.csv").symlink_to("real.csv")
    assert cli(*ONE, "-o", "link.csv").ok() == ""
    assert Path("real.csv").read_text() == "n\n1\n"
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert sorted(os.listdir(tmp_path)) == ["link.csv", "real.csv"]


@pytest.mark.parametrize("flag", ["-o", "--manifest"])
@pytest.mark.parametrize(("path", "cause"), [("no/x", "No such file"), (".", "folder")])
def test_an_unwritable_file_is_found_before_connecting(cli, flag, path, cause):
    cli("t", "--db", "missing.db", flag, path).fails(1, f"cannot write {path}", cause)


def test_inputs_are_never_overwritten(cli, lite):
    numbers(lite, 3)
    Path("q.sql").write_text("SELECT * FROM t")
    os.link(lite.url, "alias.csv")
    for flags, what in [
        (["-o", lite.url, "--format", "csv"], "the database"),
        (["-o", "alias.csv"], "the database"),
        (["-o", f"{lite.url}-wal"], "the database"),
        (["--manifest", lite.url], "the database"),
        (["-o", "./q.sql"], "the SQL file"),
        (["-o", "x.csv", "--manifest", "./x.csv"], "the output"),
    ]:
        cli("-f", "q.sql", "--db", lite.url, *flags).fails(2, f"is also {what}")
    with Path("q.sql").open() as stdin:
        spawn("-", "--db", lite.url, "-o", "q.sql", stdin=stdin).fails(2, "the SQL file")
    with pytest.raises(dbsample.UsageError, match="the database"):
        dbsample.sample("t", db=lite.url).write("alias.csv")
    assert Path("q.sql").read_text() == "SELECT * FROM t"
    assert lite.run("SELECT count(*) FROM t") == [(3,)]


def test_a_full_disk_leaves_the_previous_file(tmp_path):
    Path("out.csv").write_text("old")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    flags = ["orders", "--db", "demo", "-o", "out.csv", "--manifest", "m.json"]
    spawn(*flags, preexec_fn=little_room).fails(1, "cannot write out.csv", "room")
    assert (os.listdir(tmp_path), Path("out.csv").read_text()) == (["out.csv"], "old")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_device(tmp_path):
    with pytest.raises(OutputError, match="No space left"):
        dbsample.sample("orders", db="demo", to=dbsample.ToFile("/dev/full"), manifest="m.json")
    assert os.listdir(tmp_path) == []


def test_head_ends_quietly_and_the_manifest_is_still_written():
    with running("order_items", "-k", "1e5", "--db", "demo", "--manifest", "m.json") as process:
        assert process.stdout.readline().startswith(b"order_id,")
        process.stdout.close()
        assert "error" not in process.stderr.read().decode().lower()
        assert process.wait(60) == 0
    assert json.loads(Path("m.json").read_text())["k"] == 100_000


def test_dev_stdout_appends_where_the_shell_does():
    assert spawn(*ONE, "-o", "/dev/stdout").ok() == "n\n1\n"
    Path("log").write_text("before\n")
    with Path("log").open("a") as log, running(*ONE, "-o", "/dev/stdout", stdout=log) as process:
        assert process.wait(60) == 0
    assert Path("log").read_text() == "before\nn\n1\n"


def test_a_named_pipe():
    os.mkfifo("pipe")
    with running(*ONE, "-o", "pipe") as process:
        assert Path("pipe").read_text() == "n\n1\n"
        assert finish(process).code == 0
    assert Path("pipe").is_fifo()


def test_timeout_covers_stalled_pipes():
    with running("-", "--db", "demo", "--timeout", "0.2", stdin=subprocess.PIPE) as process:
        assert process.wait(60) == 1
    with running("order_items", "-k", "1e5", "--db", "demo", "--timeout", "2") as process:
        assert process.wait(60) == 1
        assert b"--timeout 2" in process.stderr.read()

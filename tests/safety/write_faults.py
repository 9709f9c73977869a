"""The command in a process of its own, which stops at a chosen point of its write."""

import logging
import multiprocessing
import os
import re
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from dbsample.cli.run import run
from dbsample.engines.base import turns
from tests.support.command import Outcome

_PROCESSES = multiprocessing.get_context("forkserver")
_PRELOADED = [
    *(__name__, "tests.support.killing", "alembic.command", "psycopg", "pymysql", "pandas"),
    *("duckdb", "dbsample.api.subset", "dbsample.outputs.tables.output"),
    *(f"dbsample.engines.{name}.target" for name in ("postgres", "mysql", "sqlite", "duckdb")),
]
_LOADS = r"(INSERT|COPY)\b(?!.*(TO STDOUT|WHERE 1 = 0|dbsample_runs|dbsample_version))"

# A point is a list of patterns, which the run's statements and renames must match in turn. A run
# with a database and an earlier file renames that file twice, just before it commits.
WHILE_LOADING = [_LOADS, ""]
BEFORE_THE_COMMIT = ["rename "]
AFTER_THE_COMMIT = ["rename ", "rename ", r"(COMMIT|RENAME TABLE)\b|(?P<now>rename )", ""]


def at_rename(number):
    return ["rename "] * number


class _Watcher(logging.Handler):
    def __init__(self, point, channel):
        super().__init__()
        self._left, self._channel = list(point), channel

    def emit(self, record):
        if record.getMessage().startswith("waiting for another run"):
            self._channel.send("waiting")
        elif record.name == "dbsample.sql":
            self._see(record.getMessage())

    def audit(self, event, arguments):
        if event == "os.rename":
            self._see(f"rename {arguments[0]}")

    def _see(self, step):
        if self._left and (match := re.match(self._left[0], step, re.DOTALL)):
            self._left = [] if match.groupdict().get("now") else self._left[1:]
            if not self._left:
                self._channel.send("there")
                if error := self._channel.recv():
                    raise error


def _run(arguments, point, channel, folder, messages):
    os.chdir(folder)
    os.environ["HOME"] = folder
    os.dup2(os.open(messages, os.O_WRONLY), 2)
    turns._QUIET_SECONDS = -1
    watcher, statements = _Watcher(point, channel), logging.getLogger("dbsample.sql")
    statements.setLevel(logging.DEBUG)
    statements.propagate = False
    statements.addHandler(watcher)
    logging.getLogger("dbsample").addHandler(watcher)
    sys.addaudithook(watcher.audit)
    sys.exit(run(arguments))


class Paused:
    def __init__(self, process, channel, messages):
        self.process, self._channel, self._messages = process, channel, messages

    def has_come(self, where):
        """Wait until it is "there" or "waiting". False if it ends first."""
        try:
            while self._channel.poll(120):
                if self._channel.recv() == where:
                    return True
        except EOFError:
            return False
        raise TimeoutError(where)

    def signal(self, number):
        os.kill(self.process.pid, number)

    def finish(self, error=None):
        """Let it go on, or have the step that it stopped at raise this error."""
        with suppress(OSError):  # it has ended already
            self._channel.send(error)
        self.process.join(120)
        return Outcome(self.process.exitcode, b"", self._messages.read_text())


@contextmanager
def started(arguments, point=()):
    _PROCESSES.set_forkserver_preload(_PRELOADED)
    ours, theirs = _PROCESSES.Pipe()
    with tempfile.NamedTemporaryFile() as messages, ours:
        given = [str(argument) for argument in arguments], point, theirs, os.getcwd(), messages.name
        process = _PROCESSES.Process(target=_run, args=given)
        process.start()
        theirs.close()
        try:
            yield Paused(process, ours, Path(messages.name))
        finally:
            process.kill()
            process.join()

"""Finding `pg_dump`, and running it in the run's snapshot."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from glob import escape, glob
from typing import IO, NamedTuple

from dbsample.common.messages import option
from dbsample.common.redact import redact
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.holding import LOCKED

USUAL_PLACES = [
    "/usr/lib/postgresql/*/bin",  # Debian, whose wrapper on the PATH may choose an older one
    *("/usr/pgsql-*/bin", "/usr/lib/postgresql*/bin", "/usr/libexec/postgresql*"),
    *("/usr/local/pgsql/bin", "/opt/local/lib/postgresql*/bin", "/Library/PostgreSQL/*/bin"),
    *(
        f"{homebrew}/opt/{formula}*/bin"
        for homebrew in ("/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew")
        for formula in ("libpq", "postgresql")
    ),
    *(f"{top}/Applications/Postgres.app/Contents/Versions/*/bin" for top in ("", "~")),
    *(
        f"{conda}/{environment}{programs}"
        for conda in (
            *(escape(sys.prefix), "$CONDA_PREFIX", "$MAMBA_ROOT_PREFIX", "/opt/conda", "~/.conda"),
            *("~/miniconda3", "~/anaconda3", "~/miniforge3", "~/micromamba"),
        )
        for environment in ("", "envs/*/")
        for programs in ("bin", "Library/bin")
    ),
    "$ProgramFiles/PostgreSQL/*/bin",
]

_FLAGS = [
    *("--schema-only", "--verbose", "--encoding=UTF8", "--no-password"),
    *("--no-owner", "--no-privileges", "--no-tablespaces", "--no-security-labels"),
    *("--no-publications", "--no-subscriptions", "--lock-wait-timeout=10000"),
]
_LOGIN = re.compile(r"host|port|dbname|user|options|passfile|ssl(mode|cert|key|rootcert|crl)")
_WAITS_FOR = """
SELECT pg_catalog.pg_stat_clear_snapshot();
SELECT relation::regclass FROM pg_catalog.pg_stat_activity JOIN pg_catalog.pg_locks USING (pid)
WHERE application_name = '{name}' AND wait_event_type = 'Lock' AND NOT granted"""
_POLL_SECONDS = 0.05


class NoDump(Exception):
    """Why pg_dump cannot be used, and what to do about it."""


class Running(NamedTuple):
    process: "subprocess.Popen[bytes]"
    name: str  # of its session
    output: IO[bytes]
    errors: IO[bytes]


@contextmanager
def started(connection: PostgresConnection, without: Sequence[Table]) -> Iterator[Running]:
    """It runs beside the block, and ends with it. It locks every table but those `without`."""
    name = f"dbsample pg_dump {secrets.token_hex(4)}"
    command, environment = _command(connection, name)
    command += [f"--exclude-table={'.'.join(map(_quoted, table))}" for table in without]
    log_sql(f"-- {command[0]}")
    with ExitStack() as stack:
        output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        try:
            process = stack.enter_context(subprocess.Popen(command, env=environment, **streams))  # type: ignore[call-overload]
        except OSError as error:
            raise NoDump(f"{command[0]} cannot be started ({error.strerror})") from None
        stack.callback(_stop, process)
        yield Running(process, name, output, errors)


def output_of(running: Running, connection: PostgresConnection) -> str:
    """It may not wait for a lock: the migration ahead of it may be waiting for this very run."""
    process, name, output, errors = running
    waited_for: list[list[str]] = []
    while process.poll() is None:
        connection.monitor.check()
        waits_for = connection.ask(_WAITS_FOR.format(name=name)) or []
        if waits_for and waits_for == waited_for:
            raise DatabaseError(f"pg_dump could not lock {waits_for[0][0]}", code=LOCKED)
        waited_for = waits_for
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
    if process.returncode:
        errors.seek(0)
        said = errors.read().decode(errors="replace").splitlines()
        cause = redact(next((line for line in said if "error" in line), "".join(said[-1:])))
        if "permission denied" in cause or "connection to " in cause:
            raise NoDump(f"pg_dump was refused ({cause})")
        raise DatabaseError(
            f"the schema could not be read: {cause}\nRun it again, or drop {option('--app')}."
        )
    output.seek(0)
    return output.read().decode(errors="surrogateescape").replace(os.linesep, "\n")


def find_program(major: int) -> str:
    """The first that is no older than the server: on the PATH, or where installers put it."""
    patterns = (os.path.expanduser(os.path.expandvars(place)) for place in USUAL_PLACES)
    usual = (path for pattern in patterns if os.path.isabs(pattern) for path in glob(pattern))
    found = (shutil.which("pg_dump", path=path) for path in [*os.get_exec_path(), *sorted(usual)])
    for program in dict.fromkeys(filter(None, found)):
        with suppress(OSError, subprocess.SubprocessError):
            said = subprocess.run([program, "--version"], capture_output=True, timeout=10).stdout
            if (version := re.search(rb"\) (\d+)", said)) and int(version[1]) >= major:
                return program
    raise NoDump(
        f"no pg_dump of version {major} or later is on the PATH or in the usual places. Install "
        f"PostgreSQL's client programs: postgresql-client-{major} with apt, postgresql{major} with "
        "dnf, libpq with Homebrew or postgresql with conda"
    )


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """Given the time, pg_dump cancels its statement. A killed one's would stay in the queue."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)
    process.kill()


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _command(connection: PostgresConnection, name: str) -> tuple[list[str], dict[str, str]]:
    program, info = find_program(connection.version // 10_000), connection.info
    if connection.run("SELECT pg_catalog.pg_backend_pid()") != [[str(info.backend_pid)]]:
        raise NoDump(  # pg_dump's settings would stay on the pooler's connection
            "pg_dump is not safe through a connection pooler. Give the server's own address"
        )
    if connection.is_nested:
        raise NoDump("pg_dump cannot join the caller's transaction. Pass an address as db")
    [[snapshot]] = connection.run("SELECT pg_catalog.pg_export_snapshot()")
    given = {**info.get_parameters(), "host": info.host, "port": str(info.port)}
    login = {option: value for option, value in given.items() if _LOGIN.fullmatch(option)}
    login |= {"hostaddr": info.hostaddr} if info.hostaddr else {}
    login["application_name"] = name
    address = " ".join(
        "{}='{}'".format(key, re.sub(r"['\\]", r"\\\g<0>", value)) for key, value in login.items()
    )
    environment = {key: value for key, value in os.environ.items() if key != "PGSERVICE"}
    environment |= {"PGPASSWORD": info.password} if info.password else {}
    return [program, *_FLAGS, f"--snapshot={snapshot}", f"--dbname={address}"], environment

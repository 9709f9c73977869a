"""A database's whole schema, from `pg_dump` in the run's snapshot.

Its output is cut into entries at its own comments, so that those which would reach the source,
hold a secret or need a superuser can be left behind.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import IO, NamedTuple

from dbsample.common.redact import redact
from dbsample.engines.base.connection import log_sql
from dbsample.engines.base.definitions import Definitions, Loss
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.sequences import Query
from dbsample.sql.lexer import tokens

_DIALECT = PostgresDialect()
_FLAGS = [
    *("--section=pre-data", "--section=post-data", "--verbose", "--encoding=UTF8", "--no-password"),
    *("--no-owner", "--no-privileges", "--no-tablespaces", "--no-security-labels"),
    *("--no-publications", "--no-subscriptions", "--lock-wait-timeout=10000"),
]
_LOGIN = re.compile(r"host|port|dbname|user|options|passfile|ssl(mode|cert|key|rootcert|crl)")
_HEADER = re.compile(
    r"--\n-- TOC entry \d+ \(class \d+ OID (\d+)\)\n(?:-- Dependencies:.*\n)?"
    r"-- Name: (.*); Type: ([A-Z ]+); Schema: .*\n--\n"
)
_SETTING = re.compile(r"(?m)^SET default_\w+ = .*;\s*\Z")
_AFTER_THE_ROWS = {
    *("INDEX", "INDEX ATTACH", "CONSTRAINT", "CHECK CONSTRAINT", "FK CONSTRAINT", "STATISTICS"),
    *("TRIGGER", "EVENT TRIGGER", "POLICY", "ROW SECURITY", "MATERIALIZED VIEW DATA"),
}
_LEFT_BEHIND = {"SERVER", "USER MAPPING", "FOREIGN DATA WRAPPER", "FOREIGN TABLE", "EVENT TRIGGER"}
_DESCRIBING = {"COMMENT", "TABLE ATTACH", "DEFAULT"}
# Foreign tables and users of dblink, and the views, functions and triggers that are built on them.
_REACHING_OUT = """
WITH RECURSIVE found(catalog, id) AS (
  SELECT 'pg_class'::regclass::oid, ftrelid FROM pg_foreign_table
  UNION SELECT tableoid, oid FROM pg_proc WHERE oid >= 16384 AND (prosrc || proname) ~* 'dblink'
  UNION
  SELECT CASE WHEN ev_type = '1' THEN 'pg_class'::regclass::oid ELSE classid END,
    CASE WHEN ev_type = '1' THEN ev_class ELSE objid END
  FROM found JOIN pg_depend ON refclassid = catalog AND refobjid = id
  LEFT JOIN pg_rewrite r ON classid = r.tableoid AND objid = r.oid
  WHERE classid <> 'pg_class'::regclass
    OR (SELECT relkind FROM pg_class c WHERE c.oid = objid) IN ('i', 'v', 'm', 'f')
) SELECT id FROM found"""
_POLICIES = """
SELECT p.oid, json_agg(rolname) FROM pg_policy p JOIN pg_roles r ON r.oid = ANY(polroles)
GROUP BY 1"""
_SETTINGS = {"search_path": "", "check_function_bodies": "off", "xmloption": "content"}
_UNLESS = "BEGIN {} EXCEPTION WHEN {} THEN END"


class NoDump(Exception):
    """Why there is no dump, and what to do about it."""


class Entry(NamedTuple):
    oid: str
    name: str
    type: str
    sql: str


class Running(NamedTuple):
    process: "subprocess.Popen[bytes]"
    output: IO[bytes]
    errors: IO[bytes]


@contextmanager
def started(connection: PostgresConnection) -> Iterator[Running | NoDump]:
    """It runs beside the block, and ends with it."""
    with ExitStack() as stack:
        try:
            command, environment = _command(connection)
        except NoDump as why:
            yield why
            return
        log_sql(f"-- {command[0]}")
        output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        process = stack.enter_context(subprocess.Popen(command, env=environment, **streams))  # type: ignore[call-overload]
        stack.callback(process.kill)
        yield Running(process, output, errors)


def definitions(
    running: Running | NoDump, connection: PostgresConnection, query: Query, own: Definitions
) -> Definitions:
    """`own` with the dump's statements in place of dbsample's. Raises `NoDump`."""
    entries = _entries(_output(running, connection))
    unsafe = {oid for (oid,) in query(_REACHING_OUT)}
    roles = {oid: json.loads(names) for oid, names in query(_POLICIES)}
    [[path]] = query("SHOW search_path")
    kept = [loss for loss in own.left_out if loss.kind in ("the position of", "the rows of")]
    whole = replace(own, before=[], after=[], left_out=kept, has_foreign_keys=True)
    whole.engine_only = [*own.engine_only, *own.left_out]
    whole.computed = own.generated
    whole.values_sql = "OVERRIDING SYSTEM VALUE VALUES"
    statements, dropped, follows_dropped = whole.before, set(), False
    for oid, name, type, sql in entries:
        statements = whole.after if type in _AFTER_THE_ROWS else statements
        if type in _DESCRIBING:
            of_a_dropped = follows_dropped if type == "COMMENT" else name.split()[0] in dropped
            if of_a_dropped or oid in unsafe or name.startswith("EXTENSION "):
                continue
        elif follows_dropped := type in _LEFT_BEHIND or oid in unsafe:
            dropped.add(name)
            if type not in ("USER MAPPING", "MATERIALIZED VIEW DATA"):
                whole.left_out.append(Loss(type.lower(), name))
            continue
        if type == "SCHEMA" or name.startswith("SCHEMA "):
            sql = _unless(
                sql,
                "duplicate_schema OR insufficient_privilege"
                if type == "COMMENT"
                else "duplicate_schema",
            )
        elif type == "POLICY" and oid in roles:
            sql = _unless(sql, "undefined_object")
            whole.policies[sql] = Loss("policy", f"{name} (a role is missing)"), roles[oid]
        elif type == "FK CONSTRAINT":
            whole.foreign_keys[sql] = name
        statements.append(sql)
    # The source's search path is set for the rows, as functions in checks and indexes may need it.
    whole.before[:0] = [_keeping(name) + _setting(name, value) for name, value in _SETTINGS.items()]
    whole.before.append(f"SELECT {_setting('search_path', path)}")
    whole.after += [
        f"SELECT pg_catalog.set_config('{name}', current_setting('dbsample.{name}'), true)"
        for name in _SETTINGS
    ]
    return whole


def _keeping(name: str) -> str:
    return f"SELECT pg_catalog.set_config('dbsample.{name}', current_setting('{name}'), true), "


def _setting(name: str, value: str) -> str:
    return f"pg_catalog.set_config('{name}', {_DIALECT.string(value)}, true)"


def _unless(sql: str, errors: str) -> str:
    return f"DO {_DIALECT.string(_UNLESS.format(f'{sql};', errors))}"


def _command(connection: PostgresConnection) -> tuple[list[str], dict[str, str]]:
    program, info = _program(connection.version // 10_000), connection.info
    if connection.run("SELECT pg_catalog.pg_backend_pid()") != [[str(info.backend_pid)]]:
        raise NoDump(  # pg_dump's settings would stay on the pooler's connection
            "pg_dump is not safe through a connection pooler. Give the server's own address"
        )
    if connection.is_nested:
        raise NoDump("pg_dump cannot join the caller's transaction. Pass an address as db")
    [[snapshot]] = connection.run("SELECT pg_catalog.pg_export_snapshot()")
    given = {**info.get_parameters(), "host": info.host, "port": str(info.port)}
    login = {name: value for name, value in given.items() if _LOGIN.fullmatch(name)}
    login |= {"hostaddr": info.hostaddr} if info.hostaddr else {}
    address = " ".join(
        "{}='{}'".format(name, re.sub(r"['\\]", r"\\\g<0>", value)) for name, value in login.items()
    )
    environment = {name: value for name, value in os.environ.items() if name != "PGSERVICE"}
    environment |= {"PGPASSWORD": info.password} if info.password else {}
    return [program, *_FLAGS, f"--snapshot={snapshot}", f"--dbname={address}"], environment


def _program(major: int) -> str:
    """The first on the PATH that is no older than the server."""
    for program in dict.fromkeys(
        filter(None, (shutil.which("pg_dump", path=p) for p in os.get_exec_path()))
    ):
        with suppress(OSError, subprocess.SubprocessError):
            said = subprocess.run([program, "--version"], capture_output=True, timeout=10).stdout
            if (version := re.search(rb"\) (\d+)", said)) and int(version[1]) >= major:
                return program
    raise NoDump(
        f"no pg_dump of version {major} or later is on the PATH. Install it, as with: "
        f"apt install postgresql-client-{major}"
    )


def _output(running: Running | NoDump, connection: PostgresConnection) -> str:
    if isinstance(running, NoDump):
        raise running
    process, output, errors = running
    while process.poll() is None:
        connection.monitor.check()
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.05)
    if process.returncode:
        errors.seek(0)
        said = errors.read().decode(errors="replace").splitlines()
        cause = next((line for line in said if "error" in line), "".join(said[-1:]))
        raise NoDump(f"pg_dump failed ({redact(cause)}). It needs SELECT on every table")
    output.seek(0)
    return output.read().decode(errors="surrogateescape").replace(os.linesep, "\n")


def _entries(text: str) -> list[Entry]:
    """A header counts only between tokens: a function's body may hold the same text."""
    if "SET standard_conforming_strings = off;" in text[:2000]:
        raise NoDump("the database has standard_conforming_strings off. Turn it on for this role")
    spans: list[tuple[re.Match[str], int, int]] = []  # each header, with the code that follows it
    at = 0
    for token in tokens(text, _DIALECT.rules.syntax):
        if token.text == "\\" and text.startswith("unrestrict", token.end):
            break
        if token.start - at > 50 and (headers := list(_HEADER.finditer(text, at, token.start))):
            spans.append((headers[-1], token.start, token.end))
        elif spans:
            spans[-1] = (*spans[-1][:2], token.end)
        at = token.end
    entries = []
    for header, start, end in spans:
        sql = text[start:end]
        while setting := _SETTING.search(sql[-200:]):  # which pg_dump writes before the next entry
            sql = sql[: -len(setting[0])].rstrip()
        entries.append(Entry(header[1], header[2], header[3], sql.removesuffix(";")))
    return [entry for entry in entries if entry.sql]

"""From whatever the user gave as `db`, or left in the environment, to an `Address`."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.common.url import KEYWORDS, SCHEME, Url, parse_keywords, parse_url
from dbsample.engines import ENGINES, PORTABLE
from dbsample.engines.base.address import Address
from dbsample.engines.base.files import foreign_header

_CHOICES = f"""Pass {option("--db")}, or set DBSAMPLE_DB or DATABASE_URL, to one of:
  postgresql://user@host/database   a URL
  "host=db dbname=shop"             a libpq string (or set PGHOST, PGDATABASE, PGSERVICE, ...)
  shop.db                           a database file
  demo                              a small built-in shop"""
_OF_OTHER_FILES = "sqlite"
_LIBPQ_VARIABLES = {"PGHOST": "host", "PGPORT": "port", "PGUSER": "user", "PGDATABASE": "dbname"}
_READ_BY_LIBPQ = re.compile(
    "PG(HOST(ADDR)?|PORT|DATABASE|USER|PASSWORD|PASSFILE|SERVICE(FILE)?|OPTIONS|APPNAME|REQUIREAUTH"
    "|CHANNELBINDING|SSL(MODE|NEGOTIATION|COMPRESSION|CERT(MODE)?|KEY|ROOTCERT|CRL(DIR)?|SNI"
    "|M(IN|AX)PROTOCOLVERSION)|REQUIRE(SSL|PEER)|GSS(ENCMODE|LIB|DELEGATION)|KRBSRVNAME|TZ|GEQO"
    "|CONNECT_TIMEOUT|CLIENTENCODING|TARGETSESSIONATTRS|LOADBALANCEHOSTS|DATESTYLE|SYSCONFDIR"
    "|M(IN|AX)PROTOCOLVERSION)"
)
_DATABASE_VARIABLES = ("DBSAMPLE_DB", "DATABASE_URL")
_DOTENV_BYTES = 1_000_000
# A file as Rails, Prisma and JDBC name it.
_FILE_URL = re.compile(
    r"(sqlite3|file|jdbc:sqlite|jdbc:duckdb):(?://(?=/))?(?:file:)?([^?]*)(?:\?.*)?", re.DOTALL
)


def find_database(db: Any = None) -> Address:
    if db is None:
        return _from_environment()
    if isinstance(db, os.PathLike):
        return _from_path(Path(db))
    if isinstance(db, str):
        return _from_text(db.strip())
    if hasattr(type(db), "render_as_string"):  # SQLAlchemy's URL
        return _from_url(parse_url(db.render_as_string(hide_password=False), rendered=True))
    return _from_handle(db)


def _from_environment() -> Address:
    if text := next(filter(None, map(os.environ.get, _DATABASE_VARIABLES)), None):
        return _from_text(text.strip())
    if any(_READ_BY_LIBPQ.fullmatch(name) and value for name, value in os.environ.items()):
        # libpq reads these itself, ranking them below a service file; here they only name it.
        variables = {**_LIBPQ_VARIABLES, "PGSERVICE": "service"}
        named = {key: os.environ[name] for name, key in variables.items() if name in os.environ}
        return Address("postgresql", Url("postgresql", options=named).label, Url("postgresql"))
    if name := _set_in_dotenv():
        raise UsageError(
            f"no database was given. The file .env here sets {name}, but dbsample does not read "
            f"it unasked. Export it, as with: set -a; . ./.env\n{_CHOICES}"
        )
    raise UsageError(f"no database was given. {_CHOICES}")


def _set_in_dotenv() -> str | None:
    """Name the variable that .env sets, but not its value, which may hold a password."""
    with suppress(OSError):
        if os.path.isfile(".env"):
            with open(".env", encoding="utf-8-sig", errors="replace") as file:
                names = "|".join([*_DATABASE_VARIABLES, "PGHOST", "PGDATABASE"])
                pattern = rf"(?m)^[ \t]*(?:export +)?({names}) *= *\S"
                return found[1] if (found := re.search(pattern, file.read(_DOTENV_BYTES))) else None
    return None


def _from_text(text: str) -> Address:
    for name, engine in ENGINES.items():
        if text in engine.built_in:
            return Address(name, text)
    if (file := _FILE_URL.fullmatch(text)) and not os.path.exists(text):
        return _from_file_url(file[1], unquote(file[2]))
    if SCHEME.match(text):
        return _from_url(parse_url(text))
    if not os.path.exists(text):  # Path.exists raises on an overlong name
        if text.startswith("jdbc:"):
            return _from_jdbc(text.removeprefix("jdbc:"))
        if KEYWORDS.match(text):
            return _from_url(parse_keywords(text))
        # It may be a mistyped address with a password, which "no such file" would quote.
        if not text or "://" in text or ("@" in text and ":" in text) or "=" in Path(text).name:
            raise UsageError(f"the database is neither an address nor a file. {_CHOICES}")
    return _from_path(Path(text))


def _from_file_url(scheme: str, path: str) -> Address:
    engine = "duckdb" if "duckdb" in scheme else _OF_OTHER_FILES
    if path in ("", ":memory:"):
        return Address(engine, f"{engine}://")
    beside_schema = os.path.join("prisma", path)  # Prisma's paths start at its schema's folder
    if scheme == "file" and not os.path.exists(path) and os.path.exists(beside_schema):
        path = beside_schema
    return _from_path(Path(path), engine)


def _from_jdbc(text: str) -> Address:
    scheme = SCHEME.match(text)
    if not scheme or _engine_of(scheme[1].lower()) == PORTABLE:
        raise UsageError(
            "a JDBC address works for PostgreSQL, MySQL, MariaDB, SQLite and DuckDB. For another "
            "database, write its SQLAlchemy URL: dialect+driver://user:password@host/database."
        )
    return _from_url(parse_url(text, jdbc=True))


def _from_url(url: Url) -> Address:
    if url.scheme.startswith("prisma"):
        raise UsageError(
            f"{url.scheme}:// leads to Prisma's proxy, which takes no SQL connection. Give the "
            "database's own address, which is often in DIRECT_URL."
        )
    name = _engine_of(url.scheme)
    if not ENGINES[name].suffixes:
        return Address(name, url.label, url)
    if url.hosts:
        raise UsageError(
            f"a {name} URL has no host: write {name}:///relative/path, {name}:////absolute/path "
            "or just the path."
        )
    if url.database in ("", ":memory:"):
        return Address(name, f"{name}://")
    return _from_path(Path(_file_of(url)), name)


def _engine_of(scheme: str) -> str:
    return next((name for name, e in ENGINES.items() if scheme in e.schemes), PORTABLE)


def _file_of(url: Url) -> str:
    return url.database.removeprefix("file:") if "uri" in url.options else url.database


def _from_path(path: Path, engine: str | None = None) -> Address:
    label, path = str(path), Path(os.path.expanduser(path)).absolute()
    by_suffix = (name for name, e in ENGINES.items() if path.suffix.lower() in e.suffixes)
    engine = engine or next(by_suffix, _OF_OTHER_FILES)
    # Other programs use the suffix .db too.
    if engine == _OF_OTHER_FILES and (header := foreign_header(path)):
        signed = (name for name, e in ENGINES.items() if e.signature == header[8:])
        engine = next(signed, engine)
    return Address(engine, label, path=path)


def _from_handle(handle: Any) -> Address:
    modules = {cls.__module__.partition(".")[0].lstrip("_") for cls in type(handle).__mro__}
    if "Async" not in type(handle).__name__:
        if "sqlalchemy" in modules and hasattr(handle, "engine"):
            return _from_sqlalchemy(handle)
        for name, engine in ENGINES.items():
            if modules.intersection(engine.drivers) and hasattr(type(handle), engine.handle_has):
                return Address(name, f"{name} connection", handle=handle)
    raise UsageError(
        f"db cannot be of type {type(handle).__name__}: pass a URL, a path, a SparkSession, or a "
        "synchronous SQLAlchemy engine or connection (from a Session: session.connection())."
    )


def _from_sqlalchemy(handle: Any) -> Address:
    url = parse_url(handle.engine.url.render_as_string(hide_password=False), rendered=True)
    driver = handle.dialect.loaded_dbapi.__name__.partition(".")[0]
    for name, engine in ENGINES.items():
        if driver in engine.drivers:
            on_disk = engine.suffixes and url.database not in ("", ":memory:")
            path = Path(_file_of(url)).absolute() if on_disk else None
            return Address(name, url.label, url, path, handle)
    return Address(PORTABLE, url.label, url, handle=handle)

"""From the URL of any framework or host, and the client's option files, to a MySQL login."""

import os
import ssl
from typing import Any, NamedTuple

from dbsample.common.url import Url
from dbsample.engines.base.connection import CONNECT_SECONDS
from dbsample.engines.base.url_options import (
    POOL_OPTIONS,
    bad_option,
    option_key,
    option_keys,
    unknown_option,
    whole_number,
)
from dbsample.engines.mysql.option_files import read_options
from dbsample.engines.mysql.tls import TLS_OPTIONS, Mode, tls_of, with_stored

_NAMES = (
    *("charset", "collation", "connect_timeout", "database", "host", "init_command", "password"),
    *("port", "read_default_file", "read_default_group", "sql_mode", "unix_socket", "user"),
)
_KEYWORDS = {option_key(name): name for name in _NAMES} | {
    "socket": "unix_socket",
    "username": "user",
    "schema": "database",
}
_TLS_NAMES = ("ssl-mode", "ssl_ca", "ssl_cert", "ssl_key", "ssl_verify_cert", "ssl_verify_identity")
# These choose how a driver encodes and converts values, which dbsample reads as they are stored.
_DROPPED = POOL_OPTIONS | option_keys(
    """encoding use_unicode characterEncoding serverTimezone connectionTimeZone parseTime loc
    useLegacyDatetimeCode useJDBCCompliantTimezoneShift zeroDateTimeBehavior tinyInt1isBit
    autoReconnect allowPublicKeyRetrieval allowMultiQueries rewriteBatchedStatements cachePrepStmts
    prepStmtCacheSize prepStmtCacheSqlLimit useServerPrepStmts useCursorFetch binary_prefix"""
)
_CLIENT_GROUPS = ("client", "client-server", "client-mariadb", "mysql")
_FROM_FILES = ("host", "port", "unix_socket", "user", "password", "database")
_THIS_MACHINE = {"localhost", "127.0.0.1", "::1"}


class Login(NamedTuple):
    # PyMySQL's keywords. If the server denies one set, the next is tried.
    attempts: list[dict[str, Any]]
    mode: Mode
    context: ssl.SSLContext
    seconds: int


def login_of(url: Url) -> Login:
    """Raises `UsageError` for an option that is not understood."""
    given, tls = _given(url)
    stored = _stored(given)
    tls = with_stored(url, tls, {key: v for key, v in stored.items() if key in TLS_OPTIONS})
    defaults = {
        _KEYWORDS[key]: v for key, v in stored.items() if _KEYWORDS.get(key) in _FROM_FILES and v
    }
    if "port" in given or given.get("host", "localhost") != "localhost":
        defaults.pop("unix_socket", None)
    if password := os.environ.get("MYSQL_PWD"):
        defaults.setdefault("password", password)
    timeout = whole_number(url, "connect_timeout", given.pop("connect_timeout", "0"))
    timeout = (-(-timeout // 1000) if url.jdbc else timeout) or CONNECT_SECONDS  # JDBC's is in ms
    first: dict[str, Any] = defaults | given
    first["port"] = whole_number(url, "port", first.get("port", "0"))
    # A stored login may be meant for another account than one that needs no password.
    bare = {
        name: v for name, v in first.items() if name in given or name not in ("user", "password")
    }
    return Login([first] if bare == first else [first, bare], *tls_of(url, tls), timeout)


def _given(url: Url) -> tuple[dict[str, str], dict[str, str]]:
    """The URL as PyMySQL's keywords, and its TLS options."""
    if "," in url.hosts:
        raise bad_option(url, "there are several hosts: name one.")
    host, port = url.host_and_port
    parts = {"host": host, "port": port, "user": url.user, "password": url.password}
    given = {name: str(v) for name, v in {**parts, "database": url.database}.items() if v}
    tls = {}
    for name, value in url.options.items():
        if (key := option_key(name)) in TLS_OPTIONS:
            tls[name] = value
        elif key == "schema" and url.database:
            continue  # Prisma writes one for every engine, and ignores it on MySQL
        elif key in _KEYWORDS:
            given[_KEYWORDS[key]] = value
        elif key not in _DROPPED:
            raise unknown_option(url, name, [*_NAMES, *_TLS_NAMES])
    if given.get("host", "").startswith("/"):
        given["unix_socket"] = given.pop("host")
    return given, tls


def _stored(given: dict[str, str]) -> dict[str, str]:
    """The options of the file that the URL names, or else of ~/.my.cnf if it is for this host."""
    file, group = given.pop("read_default_file", ""), given.pop("read_default_group", "")
    if file or group:
        return read_options(file or "/etc/my.cnf", ["client", group])
    stored = read_options("~/.my.cnf", _CLIENT_GROUPS)
    hosts = {each["host"].lower() for each in (given, stored) if each.get("host")}
    return stored if len(hosts) < 2 or hosts <= _THIS_MACHINE else {}

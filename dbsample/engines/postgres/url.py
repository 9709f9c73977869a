"""From the URL of any framework or host to the options that libpq takes."""

import os
from typing import NamedTuple

import psycopg
from psycopg.conninfo import conninfo_to_dict

from dbsample.common.url import SCHEMA_OPTIONS, Url
from dbsample.engines.base.url_options import (
    POOL_OPTIONS,
    SWITCH,
    bad_option,
    choice,
    option_key,
    option_keys,
    unknown_option,
    whole_number,
)

_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"]  # weakest first
_SPELLINGS = {mode: mode for mode in _MODES} | {
    "no-verify": "require",
    "required": "require",
    "verify-identity": "verify-full",
}
_SYNONYMS = {"database": "dbname", "username": "user", "logintimeout": "connect_timeout"}
_DROPPED = POOL_OPTIONS | option_keys(
    """encoding min_messages prepareThreshold preparedStatementCacheQueries preferQueryMode
    reWriteBatchedInserts stringtype defaultRowFetchSize assumeMinServerVersion loggerLevel
    binaryTransfer autosave uselibpqcompat default_query_exec_mode prepare_threshold"""
)
_SERVER_TYPES = {
    "any": "any",
    "primary": "primary",
    "master": "primary",
    "secondary": "standby",
    "preferSecondary": "prefer-standby",
}
_OF_TLS = option_keys("ssl sslmode sslaccept sslfactory")
_ONLY_PRISMA = option_keys("schema sslaccept connection_limit pgbouncer pool_timeout")


class Login(NamedTuple):
    options: dict[str, str]  # libpq's
    search_path: str


def login_of(url: Url) -> Login:
    """Raises `UsageError` for an option that is not understood."""
    libpq = {option_key(n := o.keyword.decode()): n for o in psycopg.pq.Conninfo.get_defaults()}
    given = {"user": url.user, "password": url.password, "dbname": url.database}
    try:
        options = {k: str(v) for k, v in conninfo_to_dict(f"postgresql://{url.hosts}").items()}
    except psycopg.Error:
        raise bad_option(url, "the host is malformed: write host:port.") from None
    options |= {name: value for name, value in given.items() if value}
    tls = {}
    for name, value in url.options.items():
        key = option_key(name)
        if key in _OF_TLS:
            tls[key] = value
        elif key == "requiressl":
            tls["ssl"] = value
        elif keyword := libpq.get(key) or _SYNONYMS.get(key):
            options[keyword] = value
        elif key == "targetservertype":
            options["target_session_attrs"] = choice(url, name, value, _SERVER_TYPES)
        elif key == "sslidentity":
            raise bad_option(url, f"{name} is a PKCS #12 file: give sslcert and sslkey as PEM.")
        elif key not in _DROPPED and name not in SCHEMA_OPTIONS:
            raise unknown_option(url, name, [*libpq.values(), "schema"])
    if timeout := options.get("connect_timeout"):
        whole_number(url, "connect_timeout", timeout.lstrip("-"))
    _secure(url, tls, options)
    exact = '"{}"'.format(url.schema.replace('"', '""'))  # Prisma keeps a name's capitals
    return Login(options, exact if url.options.get("schema") else url.schema)


def _secure(url: Url, tls: dict[str, str], options: dict[str, str]) -> None:
    """Set `sslmode` to the strongest that any option asks for."""
    from_prisma = not _ONLY_PRISMA.isdisjoint(map(option_key, url.options))
    if from_prisma and "sslcert" in options and not options.keys() & {"sslkey", "sslrootcert"}:
        options["sslrootcert"] = options.pop("sslcert")  # Prisma's name for the authority
    modes = _modes_asked(url, tls, options)
    if "disable" in modes and len(set(modes)) > 1:
        raise bad_option(url, "one option turns TLS off and another asks for it: drop one.")
    elsewhere = "service" in options or os.environ.keys() & {"PGSERVICE", "PGSSLMODE"}
    # Given only a certificate, libpq would go on in plain text when it does not verify.
    if "require" in modes or not (modes or elsewhere):
        if authority := options.get("sslrootcert"):
            modes.append("verify-full" if authority == "system" else "verify-ca")
        elif options.get("sslcert"):
            modes.append("require")
    if modes:
        options["sslmode"] = max(modes, key=_MODES.index)
    if options.get("sslrootcert") == "system" and options.get("sslmode") == "verify-full":
        import ssl  # The OpenSSL in psycopg's wheel looks for the system's file in the wrong place.

        options["sslrootcert"] = ssl.get_default_verify_paths().cafile or "system"


def _modes_asked(url: Url, tls: dict[str, str], options: dict[str, str]) -> list[str]:
    modes, factory = [], tls.get("sslfactory", "").rpartition(".")[2]
    if factory:
        known = dict.fromkeys(["NonValidatingFactory", "DefaultJavaSSLFactory", "LibPQFactory"])
        choice(url, "sslfactory", factory, known)
    if "sslmode" in tls:
        modes.append(choice(url, "sslmode", tls["sslmode"], _SPELLINGS))
    if "ssl" in tls:
        verifies = url.jdbc and not modes and factory != "NonValidatingFactory"
        on = "verify-full" if verifies else "require"
        switch = {text: on if meaning else "disable" for text, meaning in SWITCH.items()}
        modes.append(choice(url, "ssl", tls["ssl"] or "true", switch | _SPELLINGS))
    accepting = {"strict": True, "accept_invalid_certs": False}
    strict = "sslaccept" in tls and choice(url, "sslaccept", tls["sslaccept"], accepting)
    if strict:
        modes.append("verify-full")
    if strict or (factory == "DefaultJavaSSLFactory" and "verify-full" in modes):
        options.setdefault("sslrootcert", "system")
    return modes

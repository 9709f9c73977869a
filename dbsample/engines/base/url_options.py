"""What the engines share in reading the options of a URL."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from dbsample.common.errors import UsageError, did_you_mean, shown
from dbsample.common.redact import redact
from dbsample.common.url import Url

T = TypeVar("T")

SWITCH = {
    **dict.fromkeys(["true", "1", "yes", "on"], True),
    **dict.fromkeys(["false", "0", "no", "off"], False),
}


def option_key(name: str) -> str:
    """Equal for `ssl-mode`, `ssl_mode` and `sslMode`."""
    return re.sub("[-_]", "", name).lower()


def option_keys(names: str) -> frozenset[str]:
    return frozenset(map(option_key, names.split()))


# These tune a framework's pool, caches or retries. None changes which rows a query gives.
POOL_OPTIONS = option_keys(
    """connection_limit pool_timeout socket_timeout pgbouncer statement_cache_size
    max_connection_lifetime max_idle_connection_lifetime
    pool max_connections min_connections reconnect timeout checkout_timeout idle_timeout
    reaping_frequency prepared_statements advisory_locks statement_limit read_timeout write_timeout
    conn_max_age conn_health_checks atomic_requests disable_server_side_cursors autocommit
    pool_size max_overflow pool_recycle pool_pre_ping prepared_statement_cache_size command_timeout
    pool_max_conns pool_min_conns pool_max_conn_lifetime pool_max_conn_idle_time
    supa workaround tcpKeepAlive readOnly"""
)


def choice(url: Url, name: str, value: str, meanings: Mapping[str, T]) -> T:
    """What the value of an option means. One that is not understood is never guessed at."""
    for text, meaning in meanings.items():
        if option_key(text) == option_key(value):
            return meaning
    raise bad_option(url, f"{name} cannot be {shown(value)}: choose from {', '.join(meanings)}.")


def whole_number(url: Url, name: str, value: str) -> int:
    if not re.fullmatch("[0-9]{1,7}", value):
        raise bad_option(url, f"{name} cannot be {shown(value)}: give a whole number.")
    return int(value)


def unknown_option(url: Url, name: str, known: Iterable[str]) -> UsageError:
    hint = did_you_mean(name, known) or " Remove it."
    return bad_option(url, f"the option {shown(name)} is unknown.{hint}")


def bad_option(url: Url, why: str) -> UsageError:
    return UsageError(f"in {url.label}, {redact(why, url.secrets)}")

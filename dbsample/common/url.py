"""Reading database addresses, such that a password of any characters stays the password.

SQLAlchemy's and libpq's parsers split `p@ss` or `p/ss` in the wrong place and then quote the
pieces in their errors. No error here quotes any of its input.
"""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from dbsample.common.errors import UsageError

SCHEME = re.compile(r"([A-Za-z][\w+.-]*)://")
KEYWORDS = re.compile(r"\s*[a-z_]+\s*=")

_KEYWORD = re.compile(
    r"\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s'\\]|\\.)(?:[^\s\\]|\\.)*|$))"
)
_OPTION = re.compile(r"([\w.-]+)=(.*)", re.DOTALL)
_SECRET_OPTION = re.compile(
    r"pass(?!file)|pwd|secret|token|odbc_connect|(private|api).?key|authorization", re.IGNORECASE
)
# An "@" in any other option is taken to end a password that has a "?" in it.
_MAY_HOLD_AT = re.compile(
    rf"{_SECRET_OPTION.pattern}|user|host|ssl|file|name|options|socket|role", re.IGNORECASE
)
SCHEMA_OPTIONS = ("schema", "currentSchema", "search_path", "schema_search_path")
_LIBPQ_SCHEMES = ("postgres", "postgresql")
_HOST = r"(?:\[[^\]]*\]|[^:,\[\]]*)(?::\d*)?"
_HOSTS = re.compile(rf"{_HOST}(?:,{_HOST})*")


@dataclass(frozen=True, repr=False)
class Url:
    scheme: str
    user: str = ""
    password: str = ""
    hosts: str = ""  # as written: "host", "host:5432", "[::1]:5432" or a list with commas
    database: str = ""
    options: dict[str, str] = field(default_factory=dict)
    jdbc: bool = False  # whose options can mean something else than libpq's of the same name

    def __repr__(self) -> str:
        return f"Url({self.label})"

    @property
    def label(self) -> str:
        """The address for messages and manifests, built only from parts that are no secret."""
        option = self.options.get
        user = self.user or option("user")
        hosts = self.hosts or ":".join(filter(None, [option("host"), option("port")]))
        database = self.database or option("dbname", "")
        named = {"service": option("service"), "schema": self.schema}
        query = "&".join(f"{name}={value}" for name, value in named.items() if value)
        login = f"{user}@" if user else ""
        return f"{self.scheme}://{login}{hosts}/{database}{query and f'?{query}'}"

    @property
    def schema(self) -> str:
        """The default schema that an option names, or several with commas."""
        return next((self.options[name] for name in SCHEMA_OPTIONS if name in self.options), "")

    @property
    def secrets(self) -> list[str]:
        """Passwords, and the options after one, which may be its tail cut off at a "&"."""
        found = [self.password]
        for name, value in self.options.items():
            if _SECRET_OPTION.search(name):
                found.append(value)
            elif len(found) > 1:
                found.append(name)
        return found

    @property
    def host_and_port(self) -> tuple[str, int | None]:
        host, colon, port = self.hosts.rpartition(":")
        if not colon or "]" in port:
            host, port = self.hosts, ""
        return _decode(host.strip("[]")), int(port) if port else None


def parse_url(text: str, *, jdbc: bool = False, rendered: bool = False) -> Url:
    """`rendered` is for the text of a SQLAlchemy URL object, in which every + is a space."""
    scheme, _, rest = text.partition("://")
    scheme = scheme.lower()
    rest, options = (_split_parameters if scheme == "sc" else _split_options)(rest)
    keeps_plus = scheme == "sc" or (scheme in _LIBPQ_SCHEMES and not jdbc)
    for name, value in options.items():
        spaced = rendered or _plus_is_space(name, value, keeps_plus)
        options[name] = _decode(value.replace("+", " ") if spaced else value)
    # With no host, as in a file's URL, an "@" belongs to the path.
    login, _, place = ("", "", rest) if rest.startswith("/") else rest.rpartition("@")
    user, _, password = login.partition(":")
    hosts, _, database = place.partition("/")
    if "?" in place or not _HOSTS.fullmatch(hosts):
        raise UsageError(
            "the database URL is malformed. Write scheme://user:password@host:port/database"
            "?option=value, with & and ? inside a value as %26 and %3F."
        )
    return Url(scheme, _decode(user), _decode(password), hosts, _decode(database), options, jdbc)


def parse_keywords(text: str) -> Url:
    """libpq's `host=db port=5432 password='a b'`."""
    options, at, text = {}, 0, text.rstrip()
    while at < len(text):
        if not (match := _KEYWORD.match(text, at)):
            raise UsageError(
                "the connection string is malformed. Write key=value pairs, with a value that "
                "has spaces in single quotes."
            )
        options[match[1]] = re.sub(r"\\(.)", r"\1", match[2] or match[3] or "")
        at = match.end()
    return Url("postgresql", options=options)


def without_secrets(url: Url) -> str:
    """The address without its secrets. Its other options are kept."""
    hidden = url.secrets
    kept = {
        k: v for k, v in url.options.items() if not _SECRET_OPTION.search(k) and k not in hidden
    }
    query = "&".join(f"{name}={quote(value, safe='/')}" for name, value in kept.items())
    login = f"{quote(url.user, safe='')}@" if url.user else ""
    scheme = f"jdbc:{url.scheme}" if url.jdbc else url.scheme
    place = f"{scheme}://{login}{url.hosts}/{quote(url.database)}"
    if url.scheme == "sc":
        return place + (query and f";{query.replace('&', ';')}")
    return place + (query and f"?{query}")


def secrets_in(text: str) -> list[str]:
    """The secrets of a text that may be an address, as they were typed and as they are meant."""
    with suppress(UsageError):
        if scheme := SCHEME.search(text):
            typed = text[scheme.end() :].rpartition("@")[0].partition(":")[2]
            return [typed, repr(typed)[1:-1], *parse_url(text[scheme.start() :]).secrets]
        if KEYWORDS.match(text):
            return parse_keywords(text).secrets
    return []


def _split_options(rest: str) -> tuple[str, dict[str, str]]:
    """Split at the first "?" that is followed by options, not by more of a password."""
    for mark in re.finditer(r"\?", rest):
        pairs = [_OPTION.fullmatch(pair) for pair in rest[mark.end() :].split("&") if pair]
        if all(p and ("@" not in p[2] or _MAY_HOLD_AT.search(p[1])) for p in pairs):
            return rest[: mark.start()], {p[1]: p[2] for p in pairs if p}
    return rest, {}


def _split_parameters(rest: str) -> tuple[str, dict[str, str]]:
    """Spark Connect's `host:port/;name=value;name=value`."""
    place, *parameters = rest.split(";")
    pairs = [_OPTION.fullmatch(pair) for pair in parameters if pair]
    if not all(pairs) or not re.fullmatch(r"[^/@?]+/?", place):
        raise UsageError(
            "the Spark address is malformed. Write sc://host:port/;name=value;name=value, with ; "
            "inside a value as %3B."
        )
    return place, {p[1]: p[2] for p in pairs if p}


def _plus_is_space(name: str, value: str, keeps_plus: bool) -> bool:
    """SQLAlchemy, Django and JDBC write a space as +, and libpq does not."""
    if "+" not in value or " " in value or "%20" in value or os.path.exists(_decode(value)):
        return False
    if keeps_plus:
        return name == "options" and bool(re.search(r"^-c\+|\+-[c-]", value))
    return name == "odbc_connect" or not _SECRET_OPTION.search(name)


def _decode(text: str) -> str:
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        return text  # a bare "%", not an escape

"""Hashing a password by the scheme, and with the costs, of another hash."""

import hashlib
import hmac
import re
import secrets
import struct
import warnings
from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import NamedTuple

from dbsample.common.errors import UsageError
from dbsample.common.extras import require
from dbsample.common.messages import option

# A hash that asks for more is taken for a placeholder, as it would keep the run busy for hours.
_MOST = {"rounds": 20_000_000, "doublings": 20, "memory": 2**31}
_DIGESTS = {32: "md5", 40: "sha1", 64: "sha256", 96: "sha384", 128: "sha512"}
_OF_PASSLIB = (
    *("bcrypt", "bcrypt_sha256", "argon2", "phpass", "scrypt", "sha512_crypt", "sha256_crypt"),
    *("md5_crypt", "apr_md5_crypt", "pbkdf2_sha1", "pbkdf2_sha256", "pbkdf2_sha512"),
    *("django_pbkdf2_sha256", "django_pbkdf2_sha1", "django_bcrypt_sha256", "django_salted_md5"),
    *("django_salted_sha1", "ldap_pbkdf2_sha1", "ldap_pbkdf2_sha256", "ldap_pbkdf2_sha512"),
    *("ldap_salted_sha1", "ldap_salted_sha256", "ldap_salted_sha512", "ldap_salted_md5"),
    *("ldap_sha1", "ldap_md5", "atlassian_pbkdf2_sha1", "mysql41"),
)
_COSTS = ("rounds", "ident", "type", "memory_cost", "parallelism", "block_size", "digest_size")


class Hashed(NamedTuple):
    text: str
    scheme: str
    salt: str | None = None  # for a column of its own
    is_guess: bool = False  # other schemes look the same


def hashed_like(
    old: str, password: str, old_salt: str | None = None, algorithm: str = ""
) -> Hashed | None:
    """None if the scheme is not known. The last two are from columns of their own."""
    old, secret = old.strip(), password.encode(errors="surrogateescape")
    try:
        if re.fullmatch(r"[0-9a-f]+|[0-9A-F]+", old) and len(old) in _DIGESTS:
            return _digest(old, secret, old_salt)
        if old_salt is not None and re.fullmatch(r"[0-9a-f]{100}", old):
            return _gitea(secret, algorithm)
        if old_salt is not None and re.fullmatch(r"(?:MODE2|SHA1X?):[0-9a-f]+", old):
            return _tiny_tiny_rss(secret)
        for pattern, scheme in _SCHEMES:
            if found := re.fullmatch(pattern, old):
                return scheme(found, secret)
        with warnings.catch_warnings(action="ignore"):  # of oddities in the old hash
            return _by_passlib(old, secret)
    except UsageError:
        raise
    except (ValueError, struct.error):  # It only looks like a hash.
        return None


def _by_passlib(old: str, secret: bytes) -> Hashed | None:
    require("passlib", "bcrypt", "argon2", extra="mask", purpose="setting a password")
    from passlib.registry import get_crypt_handler  # type: ignore[import-untyped]

    for name in _OF_PASSLIB:
        if not (handler := get_crypt_handler(name)).identify(old):
            continue
        if name == "bcrypt" and len(secret) > 72:
            raise UsageError(f"the password for {option('--login')} is over bcrypt's 72 bytes.")
        inner = getattr(handler, "wrapped", handler)
        parsed = inner.from_string(old if inner is handler else handler._unwrap_hash(old))
        wanted = {*handler.setting_kwds, "rounds"}.intersection(_COSTS)
        costs = {cost: getattr(parsed, cost) for cost in wanted if hasattr(parsed, cost)}
        is_doubled = getattr(inner, "rounds_cost", "") == "log2"
        _check("doublings" if is_doubled else "rounds", costs.get("rounds", 0))
        _check("memory", 1024 * costs.get("memory_cost", 0))
        return Hashed(handler.using(**costs).hash(secret), name.replace("_", " "))
    return None


def _check(cost: str, amount: int) -> int:
    if amount > _MOST[cost]:
        raise ValueError(cost)
    return amount


def _digest(old: str, secret: bytes, old_salt: str | None) -> Hashed:
    def digest(data: bytes) -> str:
        return hashlib.new(name, data).hexdigest()

    name = _DIGESTS[len(old)]
    if name == "sha1" and re.fullmatch("[0-9a-f]{32}", old_salt or ""):
        salt = secrets.token_hex(16)
        return Hashed(digest((salt + digest(secret)).encode()), "Redmine's salted SHA-1", salt)
    # With an empty salt, it does not matter on which side the application puts it.
    text = digest(secret).upper() if old.isupper() else digest(secret)
    return Hashed(text, name.upper(), None if old_salt is None else "", is_guess=True)


def _gitea(secret: bytes, algorithm: str) -> Hashed | None:
    """Gogs and Grafana have no column for the algorithm, and use what Gitea began with."""
    if not (found := re.fullmatch(r"(?:pbkdf2(?:\$(\d+)\$50)?)?", algorithm)):
        return None
    salt = secrets.token_hex(5)  # A longer one would be read as hex by some of them.
    key = _pbkdf2("sha256", secret, salt.encode(), int(found[1] or 10_000), 50)
    return Hashed(key.hex(), "Gitea's PBKDF2", salt, is_guess=not algorithm)


def _tiny_tiny_rss(secret: bytes) -> Hashed:
    salt = secrets.token_hex(16)
    digest = hashlib.sha256(salt.encode() + secret).hexdigest()
    return Hashed(f"MODE2:{digest}", "Tiny Tiny RSS's salted SHA-256", salt)


def _after_a_prefix(found: re.Match[str], secret: bytes) -> Hashed | None:
    if found[1] == "$wp":  # WordPress first shortens the password.
        secret = b64encode(hmac.digest(b"wp-sha384", secret.strip(), "sha384"))
    new = _by_passlib(found[2], secret)
    return new and new._replace(text=found[1] + new.text)


def _roundup(found: re.Match[str], secret: bytes) -> Hashed | None:
    new = _by_passlib((usual := "$pbkdf2-sha512$") + found[2], secret)
    return new and new._replace(text=found[1] + new.text.removeprefix(usual))


def _drupal(found: re.Match[str], secret: bytes) -> Hashed | None:
    """Drupal also takes the hashes of phpass, from which its own come."""
    return _by_passlib("$P$B" + "." * 30, secret)


def _pbkdf2(digest: str, secret: bytes, salt: bytes, rounds: int, size: int | None = None) -> bytes:
    return hashlib.pbkdf2_hmac(digest, secret, salt, _check("rounds", rounds), size)


def _scrypt(secret: bytes, salt: str, *costs: str) -> bytes:
    n, r, p = map(int, costs)
    _check("memory", 129 * n * r * p)
    return hashlib.scrypt(secret, salt=salt.encode(), n=n, r=r, p=p, maxmem=_MOST["memory"] - 1)


def _b64(data: bytes) -> str:
    return b64encode(data).decode()


def _mediawiki(found: re.Match[str], secret: bytes) -> Hashed:
    key = _pbkdf2(found[2], secret, salt := secrets.token_bytes(16), int(found[3]), int(found[4]))
    return Hashed(f"{found[1]}{_b64(salt)}:{_b64(key)}", "MediaWiki's PBKDF2")


def _old_mediawiki(found: re.Match[str], secret: bytes) -> Hashed:
    salt = secrets.token_hex(4)
    inner = f"{salt}-{hashlib.md5(secret).hexdigest()}"
    return Hashed(f":B:{salt}:{hashlib.md5(inner.encode()).hexdigest()}", "MediaWiki's MD5")


def _django_scrypt(found: re.Match[str], secret: bytes) -> Hashed:
    (n, r, p), salt = found.groups(), secrets.token_hex(11)
    key = _scrypt(secret, salt, n, r, p)
    return Hashed(f"scrypt${n}${salt}${r}${p}${_b64(key)}", "Django's scrypt")


def _werkzeug(found: re.Match[str], secret: bytes) -> Hashed:
    (name, *costs), salt = found[1].split(":"), secrets.token_hex(8)
    if name == "scrypt":
        key = _scrypt(secret, salt, *costs)
    else:
        key = _pbkdf2(costs[0], secret, salt.encode(), int(costs[1]))
    return Hashed(f"{found[1]}${salt}${key.hex()}", f"Werkzeug's {name}")


def _asp_net(found: re.Match[str], secret: bytes) -> Hashed:
    old = b64decode(found[0])
    digest, rounds, size = struct.unpack(">III", old[1:13])
    if digest > 2 or size > len(old):
        raise ValueError("header")
    salt = secrets.token_bytes(size)
    key = _pbkdf2(("sha1", "sha256", "sha512")[digest], secret, salt, rounds, len(old) - 13 - size)
    return Hashed(_b64(old[:13] + salt + key), "ASP.NET Identity's PBKDF2")


# The schemes that passlib lacks, or knows under another prefix.
_SCHEMES: list[tuple[str, Callable[[re.Match[str], bytes], Hashed | None]]] = [
    (
        r"(\$wp|bcrypt\$|argon2|:argon2:|\{[\w@-]+\})(\$(?:2[aby]|argon2\w+|[156])\$.+)",
        _after_a_prefix,
    ),
    (r"(\{PBKDF2S5\})(.+)", _roundup),
    (r"U?\$S\$.{52}", _drupal),
    (r"(:pbkdf2:(\w+):(\d+):(\d{1,3}):).+", _mediawiki),
    (r":[AB]:[0-9a-f:]+", _old_mediawiki),
    (r"scrypt\$(\d+)\$[^$]+\$(\d+)\$(\d+)\$.+", _django_scrypt),
    (r"(pbkdf2:\w+:\d+|scrypt:\d+:\d+:\d+)\$[^$]+\$[0-9a-f]+", _werkzeug),
    (r"AQAAAA[A-Za-z0-9+/]{50,200}=*", _asp_net),
]

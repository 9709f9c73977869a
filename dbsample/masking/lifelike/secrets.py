"""The rules `password` and `token`: what a program needs to read a secret stays, and no more."""

import re
from base64 import b64encode, urlsafe_b64encode
from string import ascii_letters, ascii_lowercase, digits

from dbsample.masking import ciphers
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.drawing import HEX, drawn_bytes, drawn_like, drawn_text
from dbsample.masking.slots import Row, Slot

_ALPHANUMERIC = ascii_letters + digits
_BCRYPT = re.compile(r"(\$2[abxy]?\$\d\d\$)[./A-Za-z0-9]{53}")
_ALGORITHM = (
    r"(?:pbkdf2|argon2|scrypt|bcrypt|sha|md5|crypt|unsalted|SCRAM-SHA|whirlpool)[\w-]{0,20}"
)
# What begins a hash, up to where its salt or its fields do.
_SCHEME = re.compile(
    r"\$[PHS]\$[./0-9A-Za-z]|U\$S\$.|\$(?:g?y|7)\$[./0-9A-Za-z]{1,11}\$|\$A\$\d{3}\$"
    r"|\$[\w-]{1,20}\$|:(?:[AB]|pbkdf2[\w-]{0,12}|argon2|bcrypt):|\{[\w-]{2,20}\}"
    r"|[A-Z][A-Z0-9-]{2,11}:(?=[0-9a-f]{32})"
    rf"|{_ALGORITHM}[$:]|md5(?=[0-9a-f]{{32}}$)|\*(?=[0-9A-F]{{40}}$)|AQAAAA[\w+/]{{12}}|!(?=\w{{40}})"
)
_PARAMETER = re.compile(rf"\d{{1,7}}|(?:[a-z]{{1,6}}=\d{{1,9}},?)+|{_ALGORITHM}|2[abxy]")
_FIELD = re.compile(r"[^$:!]+")
_IS_HEX = re.compile(r"[0-9a-f]{8,}|[0-9A-F]{8,}").fullmatch
_IS_BASE64 = re.compile(r"[\w+/.-]{16,}={0,2}", re.ASCII).fullmatch
_PREFIX = re.compile(
    r"(?:(?:Bearer|Basic|Token) )?"
    r"(?:[a-z]{2,8}_(?:live|test)_|(?:gh[pousr]|github_pat|whsec|npm|hf|shpat|dop_v1|api|key|tok)_"
    r"|(?:xox[a-z]|glpat|sk-proj|sk|key|pypi)-|AKIA|ASIA|AIza|SG\.)?"
)
_JWT = re.compile(r"eyJ[\w-]+\.[\w-]+\.([\w-]*)", re.ASCII)
_URL = re.compile(r"([a-z][a-z0-9+]{1,20}://)([^/@\s]*@)?[^/:?#\s]*(:\d+)?(.*)", re.DOTALL)
_ARMOUR = re.compile(r"(-----[A-Z ]+-----|\\n|^ssh-[\w-]+ )")
_IN_A_URL = re.compile(r"(?<=[?&;])[\w.-]{1,30}=|%[0-9A-Fa-f]{2}|([^\W_]+)")
_ALPHABETS = [
    (re.compile(r"(?:0x)?([0-9a-f]{8,}|[0-9A-F]{8,}|(?<=0x)[0-9a-fA-F]{8,})"), HEX),
    (re.compile(r"([0-9a-f]{2,4}(?:[-:.][0-9a-f]{2,4}){2,})", re.IGNORECASE), HEX),
    (re.compile(r"([A-Z2-7]{16,}|[a-z2-7]{16,})={0,6}"), ascii_lowercase + "234567"),
]
_LONG_ENOUGH = 16  # characters, from which two drawn values are never the same


def password(key: Subkey, slot: Slot, row: Row, text: str) -> str:
    """The salt and the hash are drawn apart, so no password is known that gives them."""
    body = text.rstrip(" ")
    if body in ("", "!", "*", "!!"):  # no one can sign in
        return text
    if scheme := _SCHEME.match(body):
        return _hash(key, body, scheme)
    # Without a salt, a common password would show by how often it occurs.
    seed = key.digest(body if slot.is_unique else f"{row.identity()} {body}").hex()
    if len(body) >= 32 or _IS_HEX(body):
        return _FIELD.sub(lambda field: _field(key, seed, field[0]), body)
    return drawn_text(key, seed, _ALPHANUMERIC, 20)


def _hash(key: Subkey, text: str, scheme: re.Match[str]) -> str:
    if found := _BCRYPT.search(text):
        salt, digest = (drawn_text(key, f"{n} {text}", _ALPHANUMERIC, n) for n in (21, 30))
        rest = drawn_like(key, text, text[found.end() :])
        before = text[: found.start()]
        before = before if len(before) < 20 else scheme[0]
        return f"{before}{found[1]}{salt}e{digest}u{rest}"  # their last bits must be zero

    seed = key.digest(text).hex()

    def field(old: re.Match[str]) -> str:
        is_parameter = old.end() < len(old.string) and _PARAMETER.fullmatch(old[0])
        return old[0] if is_parameter else _field(key, f"{old.start()} {seed}", old[0])

    return scheme[0] + _FIELD.sub(field, text[scheme.end() :])


def _field(key: Subkey, seed: str, text: str) -> str:
    """Another of the same length and encoding."""
    if _IS_HEX(text):
        new = drawn_text(key, seed, HEX, len(text))
        return new.upper() if text.isupper() else new
    if not _IS_BASE64(text):
        return drawn_like(key, seed, text)
    body = text.rstrip("=")
    new = drawn_text(key, seed, _ALPHANUMERIC, len(body))
    return (new[:-1] + "A" if len(body) % 4 else new) + text[len(body) :]


def token(key: Subkey, text: str) -> str:
    body = text.rstrip(" ")
    if (scheme := _SCHEME.match(body)) and len(body) > 2 * _LONG_ENOUGH:
        return _hash(key, body, scheme)
    if url := _URL.fullmatch(body):
        user, seed = drawn_like(key, body, url[2] or ""), key.digest(body).hex()
        rest = _IN_A_URL.sub(lambda p: _secret(key, p[1], seed) if p[1] else p[0], url[4])
        return f"{url[1]}{user}example.com{url[3] or ''}{rest}"
    if len(parts := _ARMOUR.split(body)) > 1:
        seed = key.digest(body).hex()
        parts[::2] = [drawn_like(key, f"{n} {seed}", part) for n, part in enumerate(parts[::2])]
        return "".join(parts)
    prefix = _PREFIX.match(body)
    assert prefix
    start = prefix.end() if len(body) - prefix.end() >= 8 else 0
    if jwt := _JWT.fullmatch(body, start):
        claims = f'{{"sub":"{drawn_text(key, body, ascii_lowercase, 14)}"}}'
        header, payload = (_in_a_jwt(p) for p in ('{"alg":"HS256","typ":"JWT"}', claims))
        return f"{body[:start]}{header}.{payload}.{_field(key, body, jwt[1])}"
    return body[:start] + _secret(key, body[start:]) + text[len(body) :]


def _in_a_jwt(text: str) -> str:
    return urlsafe_b64encode(text.encode()).decode().rstrip("=")


def in_its_alphabet(key: Subkey, text: str) -> str | None:
    """The one-to-one mask of a text in hex or base32, if it is one. Separators and 0x stay."""
    for pattern, alphabet in _ALPHABETS:
        if (found := pattern.fullmatch(text)) and not found[1].isdigit():
            old = re.sub(r"\W", "", found[1]).lower()
            new = (
                drawn_text(key, old, alphabet, len(old))
                if len(old) > 99
                else key.encrypt(old, alphabet)
            )
            body = re.sub(r"\w", "%s", found[1]) % tuple(new.upper() if found[1].isupper() else new)
            return text[: found.start(1)] + body + text[found.end(1) :]
    return None


def _secret(key: Subkey, text: str, context: str = "") -> str:
    if ciphers.UUID.fullmatch(text):
        return ciphers.uuid(key, text)
    if new := in_its_alphabet(key, text):
        return new
    if text.endswith("=") and len(text) % 4 == 0 and _IS_BASE64(text):
        if "-" in text or "_" in text:
            return _field(key, text, text)
        return b64encode(drawn_bytes(key, text, len(text.rstrip("=")) * 3 // 4)).decode()
    if context or sum(map(str.isalnum, text[:100])) >= _LONG_ENOUGH:
        return drawn_like(key, context + text, text)
    return ciphers.identifier(key, text)

"""The rules that are one-to-one. Each is a keyed permutation of the values of one shape."""

import ipaddress
import re
from bisect import bisect_right
from collections.abc import Callable
from encodings.punycode import generate_integers
from functools import lru_cache
from itertools import product
from operator import itemgetter
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits

from dbsample.masking.keys import Subkey

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,37}")
UUID = re.compile(
    r"[0-9a-f]{8}(-?)[0-9a-f]{4}\1[0-9a-f]{4}\1[0-9a-f]{4}\1[0-9a-f]{12}", re.IGNORECASE
)

_LONGEST_RUN = 500  # characters that are enciphered together
_LIST_ITEM = re.compile(r"[^\s,;<>|]+")
_RUNS = re.compile(r"a+|A+|0+")
# Tables for bytes, which are translated several times faster than text.
_SHAPE = bytes.maketrans((ascii_letters + digits).encode(), b"a" * 26 + b"A" * 26 + b"0" * 10)
_NO_LETTERS = bytes(set(range(256)) - set(ascii_letters.encode()))
_NO_DIGITS = bytes(set(range(256)) - set(digits.encode()))
_BASE_26 = bytes.maketrans(ascii_lowercase.encode(), (digits + ascii_lowercase[:16]).encode())
_TRIPLES = [*map("".join, product(ascii_lowercase, repeat=3))]
_ZERO_PADDED = re.compile(r"(-?0)([0-9]+)")
_AS_NUMBERS = {ord(letter): str(number) for number, letter in enumerate(ascii_uppercase, 10)}
# An integer keeps its number of digits, and stays within every type that holds it.
_LIMITS = [2**bits for bits in (7, 8, 15, 16, 23, 24, 31, 32, 63, 64, 127)]
_EDGES = {
    False: sorted([*(10**n for n in range(39)), *_LIMITS]),
    True: sorted([*(10**n for n in range(39)), *(limit + 1 for limit in _LIMITS)]),
}


def code(key: Subkey, text: str, tweak: str = "") -> str:
    """Letters stay letters and digits digits. Case and punctuation keep their places.

    So two values that a collation takes as equal, or as different, remain so.
    """
    if not text.isascii():
        text = "xn--" + punycode(text)
    if len(text) > _LONGEST_RUN:
        runs = (text[at : at + _LONGEST_RUN] for at in range(0, len(text), _LONGEST_RUN))
        return "".join(code(key, run, tweak) for run in runs)
    raw = text.encode()
    letters = raw.translate(None, _NO_LETTERS).decode().lower()
    numerals = raw.translate(None, _NO_DIGITS).decode()
    letters, numerals = _permuted(key, letters, numerals, tweak)
    template, cut = _template(raw.translate(_SHAPE))
    return template % cut(letters + letters.upper() + numerals)


def punycode(text: str) -> str:
    """As Python's codec gives it, which reads the whole text for each distinct character."""
    placed = [at for at, character in enumerate(text) if character.isascii()]
    plain = "".join(text[at] for at in placed)
    others = sorted((ord(c), at) for at, c in enumerate(text) if not c.isascii())
    deltas, last_number, next_index = [], 0x80, 0
    for number, at in others:
        placed.insert(index := bisect_right(placed, at), at)
        deltas.append((number - last_number) * len(placed) + index - next_index)
        last_number, next_index = number, index + 1
    return (f"{plain}-" if plain else "") + generate_integers(len(plain), deltas).decode()


@lru_cache(4096)
def _template(shape: bytes) -> tuple[str, Callable[[str], str | tuple[str, ...]]]:
    """A format with %s for each run of letters or digits, and a function that gives those runs.

    The function takes one text: all letters in lower case, all in upper case, then the digits.
    """
    text, slices = shape.decode().replace("%", "%%"), []
    count = text.count("a") + text.count("A")
    at_letter, at_numeral = 0, 2 * count
    for run in _RUNS.findall(text):
        if run[0] == "0":
            start, at_numeral = at_numeral, at_numeral + len(run)
        else:
            start = at_letter + count if run[0] == "A" else at_letter
            at_letter += len(run)
        slices.append(slice(start, start + len(run)))
    return _RUNS.sub("%s", text), itemgetter(*slices) if slices else lambda _: ()


def _permuted(key: Subkey, letters: str, numerals: str, tweak: str) -> tuple[str, str]:
    if not letters and len(numerals) >= 6:
        return "", key.encrypt(numerals, digits, tweak)
    if not numerals and len(letters) >= 5:
        return key.encrypt(letters, ascii_lowercase, tweak), ""
    count, tens = len(letters), 10 ** len(numerals)
    value = int(letters.encode().translate(_BASE_26) or b"0", 26) * tens + int(numerals or 0)
    high, low = divmod(key.permute(value, 26**count * tens, tweak), tens)
    new = ""
    for _ in range(0, count, 3):
        new = _TRIPLES[high % 26**3] + new
        high //= 26**3
    return new[-count % 3 :], str(low).zfill(len(numerals))


def identifier(key: Subkey, text: str) -> str:
    """An integer and its text give the same. Zero stays, as it often stands for none."""
    if INTEGER.fullmatch(text):
        size, is_negative = abs(int(text)), text[0] == "-"
        if not size:
            return text
        edges = _EDGES[is_negative]
        low, high = edges[(band := bisect_right(edges, size)) - 1], edges[band]
        return ("-" if is_negative else "") + str(low + key.permute(size - low, high - low))
    if UUID.fullmatch(text):
        return uuid(key, text)
    if (body := text.rstrip(" ")) != text:  # as in a padded CHAR
        return identifier(key, body) + text[len(body) :]
    if zeros := _ZERO_PADDED.fullmatch(text):  # zero-padded digits must not turn into an integer
        return zeros[1] + code(key, zeros[2])
    masked = code(key, text)
    while UUID.fullmatch(masked):
        masked = code(key, masked)
    return masked


def uuid(key: Subkey, text: str) -> str:
    """Encipher a UUID, keeping its version and variant."""
    if not UUID.fullmatch(text):
        return identifier(key, text)
    old = text.replace("-", "").lower()
    new = key.encrypt(old[:12] + old[13:16] + old[17:], digits + "abcdef")
    parts = new[:8], new[8:12], old[12] + new[12:15], old[16] + new[15:18], new[18:]
    whole = ("-" if "-" in text else "").join(parts)
    return whole.upper() if text.isupper() else whole


def email(key: Subkey, text: str) -> str:
    """The top-level domain .test is reserved, so no mail can leave."""
    if text.count("@") > 1 and len(items := _LIST_ITEM.findall(text)) > 1:
        masks = (email(key, item) if "@" in item else code(key, item) for item in items)
        return _LIST_ITEM.sub(lambda _: next(masks), text)
    body = text.rstrip(" ")
    return code(key, body) + (".test" if "@" in body else "@example.com") + text[len(body) :]


def card(key: Subkey, text: str) -> str:
    """The first digit stays. It is one-to-one among the numbers whose check digit is right."""
    old = text.encode().translate(None, _NO_DIGITS).decode() if text.isascii() else ""
    if len(old) < 8 or re.search("[A-Za-z]", text):
        return code(key, text)
    new = old[0] + key.encrypt(old[1:-1], digits, f"{luhn_sum(old):02x}")
    remaining = iter(new + str(-luhn_sum(f"{new}0") % 10))
    return re.sub("[0-9]", lambda _: next(remaining), text)


def luhn_sum(number: str) -> int:
    """The Luhn checksum, which is 0 for a valid number."""
    doubled = number[-2::-2].translate(str.maketrans(digits, "0246813579"))
    return sum(map(int, number[::-2] + doubled)) % 10


def iban(key: Subkey, text: str) -> str:
    """The country stays. It is one-to-one among the numbers whose check digits are right."""
    if not re.fullmatch(r"[A-Za-z]{2}[0-9]{2}[A-Za-z0-9 ]{4,40}", text):
        return code(key, text)
    account = code(key, text[4:], f"{iban_remainder(text):02x}")
    return f"{text[:2]}{98 - iban_remainder(f'{text[:2]}00{account}'):02}{account}"


def iban_remainder(text: str) -> int:
    """The IBAN's remainder modulo 97, which is 1 for a valid one."""
    return int((text[4:] + text[:4]).replace(" ", "").upper().translate(_AS_NUMBERS)) % 97


def ip(key: Subkey, text: str) -> str:
    """A network stays a network of its size, and a host a host."""
    try:
        old = ipaddress.ip_interface(text.rstrip(" "))
    except ValueError:
        return code(key, text)
    spare = old.max_prefixlen - old.network.prefixlen
    address, slash, prefix = text.partition("/")
    if "%" in address and not spare:
        # An IPv6 zone is masked too, as an interface's name may hold its MAC address.
        bare, _, zone = address.partition("%")
        return f"{ip(key, bare)}%{code(key, zone)}{slash}{prefix}"
    if old.ip == old.network.network_address:
        value = key.permute(int(old) >> spare, 2**old.network.prefixlen) << spare
    else:
        value = int(old)
        while not (value := key.permute(value, 2**old.max_prefixlen)) % 2**spare:
            pass
    return str(type(old.ip)(value)) + slash + prefix

"""Each rule by itself."""

import ipaddress
import random
import re
from itertools import product
from string import ascii_lowercase
from uuid import UUID

import pytest

from dbsample.data.types import TEXT, DataType, Kind
from dbsample.masking.keys import MaskKey
from dbsample.masking.rules import Slot, replacement

KEY = MaskKey(b"a key for tests")
MILLION = 1_000_000

# A table that --since masked must go on matching, so these never change.
VECTORS = [
    ("id", "7", "1"),
    ("id", "123456789", "315042884"),
    ("id", "-40000", "-64917"),
    ("id", "AB-0042", "AX-1153"),
    ("email", "ann.lee@example.org", "nzf.vnz@cagqtcd.nvr.test"),
    ("username", "Zoë_99", "te--Pc_53-qgl"),
    ("phone", "+1 (555) 010-9999", "+2 (626) 060-7866"),
    ("postcode", "SW1A 1AA", "ZQ9F 3YR"),
    ("uuid", "0b5f1c1e-8a3d-4c57-9f20-6f1d2f3a4b5c", "15749d02-8a2b-4c2e-941e-ea6db770c24a"),
    ("card", "4111 1111 1111 1111", "4596 3873 1540 2514"),
    ("iban", "GB82WEST12345698765432", "GB95PTSQ42317385934717"),
    ("ip", "203.0.113.9", "24.151.140.117"),
    ("ip", "2001:db8::/32", "a9e1:791f::/32"),
    ("name", "Ann Lee", "Benedict Cross"),
    ("date", "2000-01-01", "1999-02-01"),
]


def rule(name, type=TEXT, unique=False):
    return replacement(name, Slot(type, unique), KEY)


def with_luhn_digit(body):
    total = sum(
        sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(body[::-1])
    )
    return f"{body}{-total % 10}"


def with_iban_digits(country, account):
    number = int("".join(str(int(character, 36)) for character in f"{account}{country}00"))
    return f"{country}{98 - number % 97:02}{account}"


MAKERS = {
    "id": lambda n: str(n - 1000),
    "username": lambda n: f"user{n}",
    "email": lambda n: f"u{n}@example.org",
    "phone": lambda n: f"+1 555 {n:07}",
    "postcode": lambda n: f"{n:06}",
    "uuid": lambda n: str(UUID(int=n, version=4)),
    "ip": lambda n: str(ipaddress.ip_address(2**27 + n)),
    "card": lambda n: with_luhn_digit(f"4{n:014}"),
    "iban": lambda n: with_iban_digits("DE", f"{n:018}"),
}


@pytest.mark.parametrize(("name", "value", "masked"), VECTORS)
def test_vectors(name, value, masked):
    assert rule(name)(value) == masked
    assert replacement(name, Slot(), MaskKey(b"another key"))(value) != masked


@pytest.mark.parametrize("count", [2000, pytest.param(MILLION, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", MAKERS)
def test_no_two_values_collide(name, count):
    assert len(set(map(rule(name), map(MAKERS[name], range(count))))) == count


@pytest.mark.parametrize("name", ["id", "username", "email", "phone", "postcode", "uuid", "ip"])
def test_no_collision_among_all_short_texts(name):
    texts = ["".join(each) for size in range(5) for each in product("aB01-@é", repeat=size)]
    assert len(set(map(rule(name), texts))) == len(texts)


@pytest.mark.parametrize(
    "domain",
    [
        range(-128, 128),
        range(256),
        range(-32768, 32768),
        [a + b for a, b in product(ascii_lowercase, repeat=2)],
    ],
)
def test_a_small_domain_is_permuted(domain):
    values = list(map(str, domain))
    masked = list(map(rule("id"), values))
    assert sorted(masked) == sorted(values)
    assert masked != values


def test_check_digits_are_valid():
    for n in random.Random(1).sample(range(10**12), 200):
        card, iban = (rule(name)(MAKERS[name](n)) for name in ("card", "iban"))
        assert card == with_luhn_digit(card[:-1]) != MAKERS["card"](n)
        assert iban == with_iban_digits("DE", iban[4:]) != MAKERS["iban"](n)


def test_values_that_a_collation_equates_stay_equal():
    assert rule("email")("Ann@Example.org").lower() == rule("email")("ann@example.org")


@pytest.mark.parametrize("text", ["%", "100%", "%s", "%(a)s %%", "{0} Ab-9\\1", "--", "aB3cD"])
def test_case_and_punctuation_keep_their_places(text):
    def shape(value):
        return ["0" if c.isdigit() else c.isupper() if c.isalpha() else c for c in value]

    assert shape(rule("username")(text)) == shape(text)


def test_domains_are_reserved():
    assert rule("email")("ann@gmail.com").endswith(".test")
    assert rule("url")("https://ann.name/me").startswith("https://example.com/")


def test_a_name_agrees_with_its_parts():
    assert rule("name")("Ann Lee") == f"{rule('first_name')('Ann')} {rule('last_name')('LEE')}"


@pytest.mark.parametrize("name", ["email", "name", "address", "city", "company", "text", "secret"])
def test_the_length_fits(name):
    masked = map(rule(name, DataType(Kind.TEXT, size=12)), (f"v{n}@ab.cd" for n in range(300)))
    assert all(0 < len(text) <= 12 for text in masked)


def test_dates_keep_their_order_and_form():
    old = ["1999-12-31", "2000-01-01 08:00:00", "2000-01-01 09:00:00+02", "2024-02-29"]
    new = list(map(rule("date"), old))
    assert new == sorted(new)
    assert all(a < b and a[10:] == b[10:] for a, b in zip(new, old, strict=True))


def test_noise_is_small_and_fits():
    noisy = rule("number", DataType(Kind.DECIMAL, size=4, scale=2))
    for cents in range(9000, 10000, 7):
        new = noisy(old := f"{cents / 100:.2f}")
        assert re.fullmatch(r"\d\d\.\d\d", new)
        assert abs(float(new) / float(old) - 1) <= 0.101

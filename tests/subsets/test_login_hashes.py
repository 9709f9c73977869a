"""A password is hashed in the scheme of another hash. Other code than ours checks it."""

import base64
import hashlib
import shutil
import struct
import subprocess

import pytest
from django.contrib.auth import hashers

import dbsample
from dbsample.subsets.login.hashing import hashed_like

PASSWORD = "pâss word 9"


@pytest.mark.parametrize(
    ("hasher", "costs"),
    [
        (hashers.PBKDF2PasswordHasher, {"iterations": 1234}),
        (hashers.PBKDF2SHA1PasswordHasher, {"iterations": 1234}),
        (hashers.Argon2PasswordHasher, {"memory_cost": 512, "parallelism": 2, "time_cost": 1}),
        (hashers.BCryptSHA256PasswordHasher, {"rounds": 5}),
        (hashers.BCryptPasswordHasher, {"rounds": 5}),
        (hashers.ScryptPasswordHasher, {"work_factor": 64}),
        (hashers.MD5PasswordHasher, {}),
    ],
)
def test_django_takes_it_and_finds_its_own_costs(hasher, costs):
    hasher = type("Hasher", (hasher,), costs)()
    old = hasher.encode("another", hasher.salt())
    new = hashed_like(old, PASSWORD).text
    assert hasher.verify(PASSWORD, new) and not hasher.verify("another", new)
    before, after = hasher.decode(old), hasher.decode(new)
    assert [after[cost] for cost in before if isinstance(before[cost], int)] == [
        amount for amount in before.values() if isinstance(amount, int)
    ]


def php(code, *arguments):
    return subprocess.run(["php", "-r", code, *arguments], capture_output=True, text=True).stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("php"), reason="needs PHP")
@pytest.mark.parametrize(
    ("prefix", "making", "secret"),
    [
        ("", "password_hash('a', PASSWORD_BCRYPT, ['cost' => 5])", "$argv[1]"),
        ("{bcrypt}", "crypt('a', '$2a$05$' . str_repeat('e', 22))", "$argv[1]"),
        ("", "password_hash('a', PASSWORD_ARGON2ID, ['memory_cost' => 512])", "$argv[1]"),
        ("", "crypt('a', '$6$rounds=1000$salt')", "$argv[1]"),
        (
            "$wp",
            "password_hash('a', PASSWORD_BCRYPT, ['cost' => 5])",
            "base64_encode(hash_hmac('sha384', $argv[1], 'wp-sha384', true))",
        ),
    ],
)
def test_php_takes_it(prefix, making, secret):
    old = prefix + php(f"echo {making};")
    new = hashed_like(old, PASSWORD).text
    assert new[: len(prefix) + 7] == old[: len(prefix) + 7]
    assert php(f"echo password_verify({secret}, $argv[2]);", PASSWORD, new[len(prefix) :]) == "1"


def pbkdf2(digest, salt, rounds, size=None):
    return hashlib.pbkdf2_hmac(digest, PASSWORD.encode(), salt, rounds, size)


def test_phpass():
    new = hashed_like("$P$7" + "a" * 29 + ".", PASSWORD).text
    digest = hashlib.md5((new[4:12] + PASSWORD).encode()).digest()
    for _ in range(512):
        digest = hashlib.md5(digest + PASSWORD.encode()).digest()
    digits = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
    number = int.from_bytes(digest, "little")
    assert (new[:4], new[12:]) == ("$P$7", "".join(digits[number >> 6 * n & 63] for n in range(22)))


def test_schemes_of_pbkdf2_that_applications_spell_in_their_own_way():
    *head, salt, key = hashed_like(":pbkdf2:sha512:300:64:YQ==:YQ==", PASSWORD).text.split(":")
    assert head == ["", "pbkdf2", "sha512", "300", "64"]
    assert base64.b64decode(key) == pbkdf2("sha512", base64.b64decode(salt), 300, 64)

    head, salt, key = hashed_like("pbkdf2:sha256:300$ab$0f", PASSWORD).text.split("$")
    assert (head, key) == ("pbkdf2:sha256:300", pbkdf2("sha256", salt.encode(), 300).hex())

    head = b"\1" + struct.pack(">III", 2, 300, 16)
    new = base64.b64decode(hashed_like(base64.b64encode(head + bytes(48)).decode(), PASSWORD).text)
    assert new == head + new[13:29] + pbkdf2("sha512", new[13:29], 300, 32)


def test_a_salt_in_a_column_of_its_own():
    def sha1(text):
        return hashlib.sha1(text.encode()).hexdigest()

    new = hashed_like("0f" * 20, PASSWORD, "ab" * 16)
    assert (new.text, new.is_guess) == (sha1(new.salt + sha1(PASSWORD)), False)
    new = hashed_like("0f" * 20, PASSWORD, "x7")
    assert (new.text, new.salt, new.is_guess) == (sha1(PASSWORD), "", True)
    new = hashed_like("MODE2:" + "0f" * 32, PASSWORD, "x7")
    assert new.text == "MODE2:" + hashlib.sha256((new.salt + PASSWORD).encode()).hexdigest()
    new = hashed_like("0f" * 50, PASSWORD, "ab" * 16, "pbkdf2$300$50")
    assert new.text == pbkdf2("sha256", new.salt.encode(), 300, 50).hex()
    assert hashed_like("0f" * 50, PASSWORD, "ab" * 16, "argon2$2$65536$8$50") is None


@pytest.mark.parametrize(
    "old",
    [
        *(
            "$2b$10$short",
            "$2b$31$" + "e" * 52 + "u",
            "$new$scheme$abc",
            "0f" * 50,
            "AQAAAA" + "A" * 60,
        ),
        *(":pbkdf2:none:3:64:a:b", "pbkdf2:sha256:999999999$a$0f", "scrypt:3:8:1$a$0f"),
    ],
)
def test_what_is_unknown_or_too_costly_gives_no_hash(old):
    assert hashed_like(old, PASSWORD) is None


def test_bcrypt_would_ignore_the_end_of_a_long_password():
    with pytest.raises(dbsample.UsageError, match="72 bytes"):
        hashed_like("$2b$04$" + "e" * 52 + "u", "a" * 73)

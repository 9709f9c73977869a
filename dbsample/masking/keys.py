"""The masking key, and the keyed hashes and permutations that are drawn from it.

The key is stretched by scrypt. A permutation of a million values or more is FF1 (NIST SP 800-38G).
Smaller domains use the prefix cipher and cycle walking of Black and Rogaway (CT-RSA 2002).
"""

import hashlib
import hmac
from collections.abc import Callable
from functools import cache, cached_property

from dbsample.common.extras import require

_TABLE_UP_TO = 100_000
_LEAST_BITS = 20  # FF1 needs a domain of a million


class MaskKey:
    """The user's secret, from which each rule gets a key of its own."""

    def __init__(self, secret: bytes) -> None:
        self._master = hashlib.scrypt(secret, salt=b"dbsample mask 1", n=2**14, r=8, p=1, dklen=32)
        self.purpose = cache(self._purpose)

    def _purpose(self, name: str) -> "Subkey":
        return Subkey(hmac.digest(self._master, name.encode(), "sha256"))


class Subkey:
    """The key of one rule."""

    def __init__(self, key: bytes) -> None:
        self._hasher = hashlib.blake2b(key=key, digest_size=16)
        self._cipher_key = hmac.digest(key, b"FF1", "sha256").hex()
        self._table = cache(self._shuffled)

    def digest(self, text: str) -> bytes:
        hasher = self._hasher.copy()
        hasher.update(text.encode(errors="surrogatepass"))
        return hasher.digest()

    def number(self, text: str) -> int:
        """The keyed hash of the text, as a number of 128 bits."""
        return int.from_bytes(self.digest(text))

    def permute(self, value: int, size: int, tweak: str = "") -> int:
        """A one-to-one map of 0 to `size` - 1. The tweak is hex, and small sizes ignore it."""
        if size <= _TABLE_UP_TO:
            return self._table(size)[value]
        bits = max((size - 1).bit_length(), _LEAST_BITS)
        text, encrypt, key = f"{value:0{bits}b}", self._encrypt, self._cipher_key
        while True:
            text = encrypt(key, tweak, "01", text)
            if (value := int(text, 2)) < size:
                return value

    def encrypt(self, text: str, alphabet: str, tweak: str = "") -> str:
        return self._encrypt(self._cipher_key, tweak, alphabet, text)

    @cached_property
    def _encrypt(self) -> Callable[[str, str, str, str], str]:
        require("fastfpe", extra="mask", purpose="this masking rule")
        from fastfpe import ff1

        encrypt: Callable[[str, str, str, str], str] = ff1.encrypt
        return encrypt

    def _shuffled(self, size: int) -> list[int]:
        return sorted(range(size), key=lambda value: self.digest(f"{size}:{value}"))

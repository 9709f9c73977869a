"""The words of what is written, in bounded memory."""

from collections.abc import Collection, Iterable

_MOST_WORDS = 200_000  # that are held as they are
_FILTER_BYTES = 2**25
_BITS = [1 << (n & 7) | 1 << (n >> 3 & 7) | 1 << (n >> 6) for n in range(512)]


class Vocabulary:
    """A set of words. Once they are many it is a Bloom filter, which may claim a few more."""

    def __init__(self) -> None:
        self._words: set[str] = set()
        self._filter = bytearray()
        self.lengths: set[int] = set()  # of its words

    def __bool__(self) -> bool:
        return bool(self.lengths)

    def add(self, words: Collection[str]) -> None:
        self.lengths.update(map(len, words))
        self._words.update(words)
        if len(self._words) > _MOST_WORDS:
            table = self._filter = self._filter or bytearray(_FILTER_BYTES)
            for number in map(hash, self._words):
                table[number % _FILTER_BYTES] |= _BITS[number >> 32 & 511]
            self._words.clear()

    def has(self, words: Iterable[str]) -> bool:
        """Whether it has all of them."""
        if not self._filter:
            return self._words.issuperset(words)
        for word in words:
            bits = _BITS[(number := hash(word)) >> 32 & 511]
            if self._filter[number % _FILTER_BYTES] & bits != bits and word not in self._words:
                return False
        return True

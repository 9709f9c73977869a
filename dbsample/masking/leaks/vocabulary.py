"""The words of what is written, in bounded memory."""

from collections.abc import Collection, Iterable, Sequence

from dbsample.masking.leaks import encodings, spelling

GLUED = 3  # characters of a length or a tag that may touch a word among other bytes

_MOST_WORDS = 200_000  # that are held as they are
_FILTER_BYTES = 2**25
_IN_CHUNKS = bytes(b if b > 127 or chr(b).isalnum() or chr(b) in "+/_-" else 32 for b in range(256))
_IN_WORDS = str.maketrans("+/_-", "    ")


def words_of(texts: Sequence[str], *, is_glued: bool = False, depth: int = 0) -> set[str]:
    """All words and keys of numbers that a `Finder` could see in these texts."""
    whole = "\0".join(texts)
    spaced = whole.encode("utf-8", "surrogatepass").translate(_IN_CHUNKS)
    chunks = set(spaced.decode("utf-8", "surrogatepass").split())
    parts = set(" ".join(chunks).translate(_IN_WORDS).split())
    plain = [part for part in parts if part.isascii() and (part.isalpha() or part.isdigit())]
    found = set(" ".join(plain).lower().split())
    found.update(spelling.words(" ".join(parts.difference(plain))))
    if is_glued:
        cuts = [(left, right) for left in range(GLUED + 1) for right in range(GLUED + 1)]
        found |= {word[left : len(word) - right] for word in found for left, right in cuts}
    found |= spelling.number_keys(whole)
    if depth < encodings.DEPTH:
        if encodings.has_escapes(whole):
            plainer = [encodings.unescaped(text) for text in texts if encodings.has_escapes(text)]
            found |= words_of(plainer, is_glued=is_glued, depth=depth + 1)
        if encodings.may_be_encoded(chunks) and (decoded := encodings.decoded_texts(whole)):
            found |= words_of(decoded, is_glued=True, depth=depth + 1)
    return found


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


_BITS = [1 << (n & 7) | 1 << (n >> 3 & 7) | 1 << (n >> 6) for n in range(512)]

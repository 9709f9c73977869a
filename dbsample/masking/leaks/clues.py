"""Ruling out the values that can hold no copy, before the slow and exact search."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from dbsample.masking import formats
from dbsample.masking.leaks import spelling
from dbsample.masking.leaks.originals import Index, Rarity, is_prose, keys_of_prose
from dbsample.masking.leaks.readings import BYTES, Reading, passage_keys, readings
from dbsample.sql.batches import in_batches


class Seen(NamedTuple):
    """What the first look at some values has shown."""

    clues: set[str]
    is_decoded: bool  # whether any of them may read otherwise than it stands


class Clues:
    """For each original, one word and one pair of words that every copy of it has."""

    def __init__(self, index: Index, mirrored: Collection[Hashable], least: Rarity) -> None:
        self.words: set[str] = set()
        self._singles: set[str] = set()  # the originals of one word, and the keys of numbers
        self._pairs: set[tuple[str, str]] = set()
        for key, originals in index.items():
            if any(each.rarity >= least or each.source in mirrored for each in originals):
                parts = key.split(" ")
                if prose := [each.text for each in originals if is_prose(each.text, each.rule)]:
                    self._singles.update(keys := set[str]().union(*map(keys_of_prose, prose)))
                    self.words |= keys
                    if len(prose) == len(originals):
                        continue
                if len(parts) == 1:
                    self._singles.add(key)
                else:  # an address ends as many others do
                    is_address = originals[0].rule == "mailbox"
                    pairs = [*pairwise(parts)][: 1 if is_address else None]
                    self._pairs.add(pair := max(pairs, key=lambda pair: len("".join(pair))))
                    parts = list(pair)
                self.words.add(max(parts, key=len))

    def suspects(self, texts: Sequence[str], hint: formats.Hint | None, seen: Seen) -> set[str]:
        """Those that may hold a copy."""
        if hint == BYTES:
            return set(self._in_any_reading(texts, hint, 0))
        own = Reading(texts)
        found = set(self._with_clues(own, seen.clues))
        hiding = {*own.with_escapes(), *own.with_runs()} - found if seen.is_decoded else ()
        return found.union(self._in_any_reading(list(hiding), hint, 1))

    def _as_they_stand(self, reading: Reading) -> Iterator[str]:
        if clues := self.words & reading.words():
            yield from reading.texts if reading.is_glued else self._with_clues(reading, clues)

    def _with_clues(self, reading: Reading, clues: set[str]) -> Iterator[str]:
        singles, pairs = self._singles & clues, self._pairs
        if words := {clue for clue in clues if clue[0] not in "#~"}:
            for text, own in zip(reading.texts, reading.words_of_each(), strict=False):
                if not words.isdisjoint(own) and not (
                    singles.isdisjoint(own) and pairs.isdisjoint(pairwise(own))
                ):
                    yield text
        for text in reading.with_long_numbers() if any(key[0] == "#" for key in singles) else ():
            if not singles.isdisjoint(spelling.number_keys(text)):
                yield text
        if passages := {key for key in singles if key[0] == "~"}:
            yield from _with_passages(reading.texts, passages)

    def _in_any_reading(
        self, texts: Sequence[str], hint: formats.Hint | None, skip: int
    ) -> Iterator[str]:
        """A reading does not tell which value it is of, so they are split until one is left."""
        others = (each for number, each in enumerate(readings(texts, hint)) if number >= skip)
        if texts and any(next(self._as_they_stand(each), None) for each in others):
            if len(texts) <= 4:
                yield from texts
                return
            step = -(-len(texts) // 8)
            for start in range(0, len(texts), step):
                yield from self._in_any_reading(texts[start : start + step], hint, skip)


def _with_passages(texts: Sequence[str], keys: set[str]) -> Iterator[str]:
    """Only the parts in which one of the keys is found are split further."""
    for some in in_batches(texts, max(len(texts) // 32, 1)):
        if not keys.isdisjoint(passage_keys(spelling.encoded("\0".join(some)))):
            yield from some if len(some) == 1 else _with_passages(some, keys)

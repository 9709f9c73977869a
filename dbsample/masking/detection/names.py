"""Reading a name as a row of known words, however they are joined."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from dbsample.masking.detection.kinds import KINDS
from dbsample.masking.vocabulary import folded, listed_words, words_in_names

_LONGEST_NAME, _LONGEST_PHRASE = 120, 5  # in characters, and in words
_HUMP = re.compile(r"(?<=[^\W\d_A-ZА-Я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})")  # noqa: RUF001
_TOKEN = re.compile(r"[a-z]+|[^\x00-\x7f\s\u2000-\u206f\u3000-\u3004\u3008-\u301f\u30fb°]+")
# These scripts have no spaces, and a word may be a character or two.
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]")
_LINKS = frozenset({"de", "du", "di", "da", "do", "of", "d"})
_KNOWN = 1.5  # the most that a known word adds to the cost of a reading
# Plurals, cases and the Arabic article.
_AFFIXES = re.compile(
    r"(?<=...)(?<!s)s$|(?<=....)(?:es|l[ae]ri?)$|(?<=.....)(?:en|e|s?i|s?u)$|^ال"
    r"|(?<=....)(?:ов|ев|еи|ии|ия|[аяыиуеьі])$"
)


class Word(NamedTuple):
    text: str
    roles: frozenset[str]  # none if it is unknown; with ? after one that needs a person


@lru_cache(20_000)
def words(name: str) -> tuple[Word, ...]:
    plain = folded(_HUMP.sub(" ", name[-_LONGEST_NAME:]))
    tokens = _TOKEN.findall(re.sub("last.?4", "lastfour", plain))  # Other digits say nothing.
    parts = [part for token in _joined(tokens) for part in _split(token)]
    return tuple(Word(part, _roles(part)) for part in _joined(parts))


def _joined(tokens: list[str]) -> Iterator[str]:
    """Neighbours that are one phrase become one word, the longest first."""
    start = 0
    while start < len(tokens):
        for end in range(min(len(tokens), start + _LONGEST_PHRASE), start, -1):
            some = tokens[start:end]
            linked = [some[0], *(t for t in some[1:-1] if t not in _LINKS), *some[1:][-1:]]
            if phrase := next(filter(_roles, ("".join(some), "".join(linked))), ""):
                break
        yield phrase or tokens[start]
        start = end


def _split(token: str) -> list[str]:
    """The words that were run together, with what is unknown between them."""
    if _roles(token):
        return [token]
    is_unspaced = bool(_UNSPACED.search(token))
    # For each length of the token's start: the least cost of reading it, and that reading.
    best: list[tuple[float, list[str]]] = [(0, [])]
    for end in range(1, len(token) + 1):
        best.append(
            min(
                (cost + _cost(token[start:end], is_unspaced), [*parts, token[start:end]])
                for start, (cost, parts) in enumerate(best)
            )
        )
    parts = best[-1][1]
    if is_unspaced:
        return parts
    first, last = parts[0], parts[-1]
    is_known = [_cost(part, False) <= _KNOWN for part in parts]
    is_known[0] &= first != "s"
    if all(is_known) and last != "s":
        return parts
    # A short word is in many others by chance, as `city` is in `capacity`.
    if not is_known[0] and all(is_known[1:]):
        is_long = len(last) >= 5 and (len(first) > 2 or not _roles(last).isdisjoint(KINDS))
        return parts if is_long or last == "name" else [token]
    return parts if all(is_known[:-1]) and len(first) >= 6 and len(last) >= 4 else [token]


def _cost(part: str, is_unspaced: bool) -> float:
    known = _vocabulary()
    if part in known and (is_unspaced or len(part) > 3 or part in _short_words()):
        return 1
    if part == "s" or (len(part) > 4 and part[-1] == "s" and part[:-1] in known):
        return _KNOWN
    return _KNOWN if len(part) > 6 and _roles(part) else 2 + len(part)


@cache
def _short_words() -> frozenset[str]:
    return frozenset(listed_words("short_words"))


def _roles(word: str) -> frozenset[str]:
    known = _vocabulary()
    if word in known:
        return known[word]
    if word.endswith("ies") and (roles := known.get(word[:-3] + "y")):
        return roles
    stems = (word[:-1] if len(word) > 3 and word[-1] == "s" else "", _AFFIXES.sub("", word))
    return next(filter(None, map(known.get, stems)), frozenset())


@cache
def _vocabulary() -> dict[str, frozenset[str]]:
    roles: defaultdict[str, set[str]] = defaultdict(set)
    for language, role, listed in words_in_names():
        word = listed.rstrip("?")
        spellings = {folded(word)}
        if language == "german":
            spellings.add(folded(word.replace("ä", "ae").replace("ö", "oe").replace("ü", "ue")))
        if "\u0400" <= word[0] <= "\u04ff" and len(word) > 4:
            spellings.add(_AFFIXES.sub("", folded(word)))
        for spelling in spellings:
            roles[spelling].add(role + listed[len(word) :])
            if role == "patient":
                roles[spelling].add("person")
    return {word: frozenset(each) for word, each in roles.items()}

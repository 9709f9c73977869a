"""The words that detection knows. They are data, in the files of this folder."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent
# Accents, the vowel signs of Hebrew and Arabic, and joiners.
_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0640\u200c\u200d]")
# Letters that have no decomposition, and the Persian forms of Arabic ones.
_LETTERS = {"\u0131": "i", "đ": "d", "ł": "l", "ø": "o", "æ": "ae", "\u06cc": "ي", "ک": "ك"}


def folded(text: str) -> str:
    """The text without case and accents, as words are compared."""
    if text.isascii():
        return text.lower()
    text = _MARKS.sub("", unicodedata.normalize("NFKD", text).casefold())
    for letter, plain in _LETTERS.items():
        text = text.replace(letter, plain)
    return unicodedata.normalize("NFC", text)


def words_in_names() -> Iterator[tuple[str, str, str]]:
    """Each word that the name of a table or a column may have: its language, its list, itself."""
    for file in sorted((_FOLDER / "names").glob("*.toml")):
        for language, lists in tomllib.loads(file.read_text("utf-8")).items():
            for role, words in lists.items():
                yield from ((language, role, word) for word in words.split())


def listed_words(name: str) -> list[str]:
    return _lists()[name].split()


@cache
def _lists() -> dict[str, str]:
    return tomllib.loads((_FOLDER / "lists.toml").read_text("utf-8"))

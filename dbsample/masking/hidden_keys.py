"""Keys and names of columns that are themselves personal."""

from collections.abc import Collection, Iterable, Mapping

from dbsample.data.frame import Column
from dbsample.data.pieces import parts
from dbsample.masking import patterns
from dbsample.masking.detection import Choice
from dbsample.masking.leaks.ordinary import is_word
from dbsample.options.mask_rules import BETTER
from dbsample.options.masks import Path, Rule

OF_PEOPLE = (
    "person",
    "given_name",
    "surname",
    "login",
    "name",
    "first_name",
    "last_name",
    "username",
)
_OF_HEADINGS = (" name", " holder", " owner", " person", " author")  # as in Christian Name
_SURE = ("mailbox", "telephone", "national_id", "card", "iban")


def among(columns: Iterable[Column], keys: Iterable[str]) -> set[str]:
    """The keys that are values of these columns, but for ordinary words."""
    by_folded: dict[str, list[str]] = {}
    for key in set(keys):
        by_folded.setdefault(key.lower(), []).append(key)
    found: set[str] = set()
    for column in columns if by_folded else ():
        for texts in parts(column.present):
            found |= by_folded.keys() & map(str.lower, texts)
    return {key for folded in found if not is_word(folded) for key in by_folded[folded]}


def without(hidden: Collection[str], found: Mapping[Path, Choice]) -> dict[Path, Choice]:
    """The choices with * for the hidden keys. Of two that then share a path, a mask wins."""
    general: dict[Path, Choice] = {}
    for path, choice in found.items():
        path = tuple("*" if step in hidden else step for step in path)
        general[path] = max(general.get(path, choice), choice, key=_caution)
    return general


def is_personal_name(name: str, rule: Rule | None) -> bool:
    """Whether a column is named by an address or the like, or by a value such as it holds."""
    spans = patterns.spans(name)
    is_like_its_values = [(0, len(name), rule)] == [(a, b, BETTER.get(r, r)) for a, b, r in spans]
    is_like_its_values &= not name.lower().endswith(_OF_HEADINGS)
    return is_like_its_values or any(found in _SURE for *_, found in spans)


def _caution(choice: Choice) -> tuple[bool, bool]:
    return choice.is_personal, not choice.is_flag

"""Keys and names of columns that are themselves personal."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from dbsample.data.frame import Column
from dbsample.data.pieces import parts
from dbsample.masking import patterns
from dbsample.masking.detection import Choice
from dbsample.masking.leaks.ordinary import is_word
from dbsample.options.masks import Path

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


def personal_names(names: Sequence[str]) -> list[int]:
    """The numbers of the columns that are named as no field is, such as by an email address."""
    suspects = enumerate(names, 1) if patterns.may_have_spans("\n".join(names)) else ()
    return [n for n, name in suspects if any(rule in _SURE for *_, rule in patterns.spans(name))]


def _caution(choice: Choice) -> tuple[bool, bool]:
    return choice.is_personal, not choice.is_flag

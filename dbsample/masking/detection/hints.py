"""What a name says of the values under it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from dbsample.masking.detection.kinds import KINDS
from dbsample.masking.detection.names import Word, words

# Words with these roles leave the meaning of a name as it is.
_NEUTRAL = frozenset({"filler", "value", "person", "delivery", "own", "name?", "website?"})
_WEIGHTLESS = frozenset({"filler", "value", "checksum", "delivery", "token?"})
_NEGATING = frozenset({"about", "adjective", "time", "key", "checksum"})
_OF_SOMEONE = frozenset({"person", "delivery", "birth"})
_OF_KINDS = frozenset({*KINDS, *(f"{kind}?" for kind in KINDS)})
_LONGEST_PREFIX = 2


class Hint(NamedTuple):
    """A kind of personal data that a name tells of."""

    kind: str
    is_weak: bool  # its word has other meanings too
    is_plain: bool  # all the other words are known, and change nothing
    is_last: bool = True  # no word of any weight follows, as `driver` does in `mail_driver`
    names_a_person: bool = False
    names_a_thing: bool = False


def own_words(name: str, learnt: Mapping[str, str] | None = None) -> list[Word]:
    """The words of a name, without short prefixes. A table's columns teach some words' roles."""
    found = [
        Word(word.text, frozenset([learnt[word.text]])) if learnt and word.text in learnt else word
        for word in words(name)
    ]
    return [w for w in found if w.roles or len(w.text) > _LONGEST_PREFIX or not w.text.isascii()]


def roles_in(found: Sequence[Word]) -> set[str]:
    return {role for word in found for role in word.roles}


def hints(found: Sequence[Word]) -> Iterator[Hint]:
    """The likeliest first."""
    present = roles_in(found)
    for kind in KINDS:
        role = kind if kind in present else f"{kind}?"
        if role in present and (hint := _hint(found, kind, role)):
            yield hint


def _hint(found: Sequence[Word], kind: str, role: str) -> Hint | None:
    place = max(place for place, word in enumerate(found) if role in word.roles)
    before = [word.roles for word in found[:place] if "adjective" not in word.roles]
    after = [word.roles for word in found[place + 1 : -1] if word.text not in ("at", "on")]
    others = [*before, *after, *(word.roles for word in found[place + 1 :][-1:])]
    neutral = _NEUTRAL.union(KINDS[kind].admits.split())
    if "about" in neutral:
        neutral |= {"adjective"}
    changing = [roles for roles in others if roles.isdisjoint(neutral)]
    if kind != "name":  # A word for another kind is as neutral as `address` in `address_country`.
        changing = [roles for roles in changing if "thing" in roles or roles.isdisjoint(_OF_KINDS)]
    if any(not roles.isdisjoint(_NEGATING) for roles in changing):
        return None
    if (is_weak := role != kind) and any(changing):
        return None
    is_alone = all(roles.isdisjoint(_OF_KINDS) or roles & neutral for roles in others)
    return Hint(
        kind,
        is_weak,
        is_plain=not changing and (is_alone or not (is_weak or kind == "login")),
        is_last=all(word.roles & _WEIGHTLESS for word in found[place + 1 :]),
        names_a_person=any(not roles.isdisjoint(_OF_SOMEONE) for roles in others),
        names_a_thing=any("thing" in roles for roles in changing),
    )


def names_a_role(found: Sequence[Word]) -> bool:
    """Whether it says who did or has something, as `created_by`, `owner` and `user_id` do."""
    rest = [word.roles for word in found if word.roles.isdisjoint(("filler", "key"))]
    if len(rest) > 1 and any("by" in roles for roles in rest):
        return all(roles.isdisjoint(("about", "time", "thing")) for roles in rest)
    return bool(rest) and "person" in rest[-1] and all("about" not in roles for roles in rest)

"""What a name says of the values under it."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from dbsample.masking.detection.kinds import KINDS
from dbsample.masking.detection.names import Word, words

# Words with these roles leave the meaning of a name as it is.
_NEUTRAL = frozenset({"filler", "value", "person", "delivery", "own", "name?", "website?"})
_NEGATING = frozenset({"about", "time", "key", "checksum", "stamp"})
_OF_SOMEONE = frozenset({"person", "delivery", "birth"})
_LONGEST_PREFIX = 2


class Hint(NamedTuple):
    """A kind of personal data that a name tells of."""

    kind: str
    is_weak: bool  # its word has other meanings too
    is_plain: bool  # all the other words are known, and change nothing
    names_a_person: bool = False
    names_a_thing: bool = False


def own_words(name: str, shared: Collection[str] = ()) -> list[Word]:
    """The words of a name, without a prefix that the table gives to its columns."""
    found = list(words(name))
    if len(found) > 1 and found[0].text in shared:
        del found[0]
    return [w for w in found if w.roles or len(w.text) > _LONGEST_PREFIX or not w.text.isascii()]


def roles_in(found: Sequence[Word]) -> set[str]:
    return {role for word in found for role in word.roles}


def hints(found: Sequence[Word]) -> Iterator[Hint]:
    """The likeliest first."""
    present = roles_in(found)
    for kind, personal in KINDS.items():
        if kind not in present and f"{kind}?" not in present:
            continue
        word = max(reversed(found), key=lambda w: (kind in w.roles, f"{kind}?" in w.roles))
        is_weak = kind not in word.roles
        neutral = _NEUTRAL.union(personal.admits.split())
        others = [other.roles for other in found if other is not word]
        # A word for another kind is as good as neutral, as `address` is in `address_country`.
        changing = [
            roles
            for roles in others
            if roles.isdisjoint(neutral) and (kind == "name" or roles.isdisjoint(KINDS))
        ]
        if any(not roles.isdisjoint(_NEGATING) for roles in changing):
            continue
        if is_weak and any(changing):
            continue
        yield Hint(
            kind,
            is_weak,
            is_plain=not changing,
            names_a_person=any(not roles.isdisjoint(_OF_SOMEONE) for roles in others),
            names_a_thing=any("thing" in roles for roles in changing),
        )


def names_a_role(found: Sequence[Word]) -> bool:
    """Whether it says who did or has something, as `created_by`, `owner` and `user_id` do."""
    rest = [word.roles for word in found if word.roles.isdisjoint(("filler", "key"))]
    if len(rest) > 1 and any("by" in roles for roles in rest):
        return all(roles.isdisjoint(("about", "time", "thing")) for roles in rest)
    return bool(rest) and "person" in rest[-1] and all("about" not in roles for roles in rest)

"""Whose a row is: a person's own, or that of the person whom its foreign keys lead to."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from dbsample.common.words import stem, words_of
from dbsample.masking.lifelike.people import HANDLES, NAMES
from dbsample.masking.tables import Piece, RealTable, stem_of

# Whom a table is about. Where a row leads to two people, it is more likely that of the first.
_SERVED = """patient customer client member student pupil subscriber guest applicant candidate
    passenger buyer tenant resident child donor participant person individual user employee kunde
    cliente paciente usuario utilisateur benutzer mitarbeiter"""
_SERVING = "author owner contact staff doctor physician nurse provider teacher agent driver manager"
_RANKS = {stem(word): rank for rank, word in enumerate(f"{_SERVED} {_SERVING}".split())}
_UNKNOWN = len(_SERVED.split()) - 0.5
_BIRTH = re.compile(r"birth|\bdob\b|born|geb(?:urt|oor)|naiss|na[s]?c[ei]|рожд|生", re.IGNORECASE)
_FARTHEST = 4  # foreign keys between a row and its person


class Link(NamedTuple):
    columns: Sequence[str]
    parent: str
    parent_columns: Sequence[str]  # none, if only the name of a column tells of the link


class Owners:
    def __init__(self) -> None:
        self.link = cache(self._link)
        self._best = cache(self._best_link)
        self._by_key = cache(self._owners_by_key)

    def of(self, piece: Piece, depth: int = 0) -> Sequence[str]:
        """For each row, a text that is the same for all the rows of its person."""
        if not (link := self.link(piece.table)) or depth > _FARTHEST:
            return piece.identities
        known = self._by_key(piece.table.others.get(link.parent), link.parent_columns, depth + 1)
        prefix, keys = f"{stem_of(link.parent)}:", piece.joined(link.columns)
        owners = [known.get(key) or prefix + key for key in keys]
        if "" not in keys:
            return owners
        return [o if k else own for o, k, own in zip(owners, keys, piece.identities, strict=True)]

    def _owners_by_key(
        self, table: RealTable | None, columns: Sequence[str], depth: int
    ) -> dict[str, str]:
        """It is empty if the key itself names the person."""
        if not (table and columns and set(columns) <= table.columns.keys()):
            return {}
        if tuple(table.key) == columns and not self.link(table):
            return {}
        return {
            key: owner
            for piece in table.pieces()
            for key, owner in zip(piece.joined(columns), self.of(piece, depth), strict=True)
        }

    def _link(self, table: RealTable) -> Link | None:
        """The foreign key that leads towards the person of its rows."""
        dates = table.having("shift")
        for link in _links(table):
            if set(link.columns) & set(dates):  # the key holds only if both move alike
                return link
        best = self._best(table, 0)
        return best[1] if best and (not _is_of_people(table) or is_single(table, best[1])) else None

    def _best_link(self, table: RealTable, depth: int) -> tuple[tuple[float, ...], Link] | None:
        """With its rank: people come before other rows that have moved dates."""
        ranked: list[tuple[tuple[float, ...], Link]] = []
        for link in _links(table) if depth < _FARTHEST else ():
            parent, rank = table.others.get(link.parent), _rank(link.parent)
            role = min([_rank(name) for name in link.columns if _rank(name) != _UNKNOWN] or [rank])
            is_aside = any(words_of(name)[-1:] == ["by"] for name in link.columns)
            if _is_of_people(parent) if parent and parent.rules else rank != _UNKNOWN:
                has_dates = bool(parent and parent.having("shift"))
                ranked.append(((0, is_aside, not has_dates, role, depth), link))
            elif parent and (further := self._best(parent, depth + 1)):
                ranked.append((further[0], link))
            elif parent and parent.having("shift"):
                ranked.append(((1, depth), link))
        return min(ranked, key=lambda each: each[0], default=None)


def is_single(table: RealTable, link: Link) -> bool:
    """Whether a parent has at most one such row, as a user has one profile."""
    keys = [table.shape.primary_key, *table.shape.unique]
    return any(key and set(key) <= set(link.columns) for key in keys)


def _is_of_people(table: RealTable) -> bool:
    """An order that has a name and an address is still its customer's."""
    if any(_BIRTH.search(" ".join(words_of(name))) for name in table.columns):
        return True
    is_named = bool(table.having(*NAMES, *HANDLES, "name", "last_name", "email", "username"))
    leads_on = any(_rank(link.parent) != _UNKNOWN for link in _links(table))
    return _rank(table.name) != _UNKNOWN or (is_named and not leads_on)


def _rank(name: str) -> float:
    words = [word for word in words_of(name) if word not in ("id", "uuid", "key", "no")]
    return _RANKS.get(stem(words[-1]), _UNKNOWN) if words else _UNKNOWN


def _links(table: RealTable) -> list[Link]:
    """The foreign keys to other tables; and columns such as patient_id, where there is none."""
    by_parent: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    links = []
    for name in table.columns:
        words = words_of(name)
        if reference := table.shape.references.get(name):
            by_parent[reference[0]].append((name, reference[1]))
        elif words[1:] == ["id"] and _rank(name) not in (_UNKNOWN, _rank(table.name)):
            links.append(Link((name,), words[0], ()))
    for parent, pairs in by_parent.items():
        if parent == table.name:
            continue
        own, theirs = zip(*sorted(pairs, key=lambda pair: pair[1]), strict=True)
        if len(set(theirs)) == len(theirs):
            links.append(Link(own, parent, theirs))
        else:
            links += [Link((name,), parent, (other,)) for name, other in pairs]
    return sorted(links, key=lambda link: not link.parent_columns)

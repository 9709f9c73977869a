"""Which columns of a row are of one person, and who that is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

from dbsample.common.words import stem, words_of
from dbsample.masking.lifelike.people import HANDLES, LONGEST_HANDLE, NAMES, People
from dbsample.masking.owners import Owners, is_single
from dbsample.masking.tables import Piece, RealTable

# These words of a column's name say what it holds, and not whose it is.
_PLAIN = """name first last given family sur surname firstname lastname forename full fullname real
    user username login e mail email address addr primary"""
_FURTHER = """middle maiden second display nick nickname nicename screen short preferred legal
    normalized normalised lower upper canonical work home personal alt alternate backup new old
    unconfirmed confirmed kana en latin patronymic
    slug handle initials"""
# These say that it is someone else's.
_OTHERS = """manager supervisor parent guardian mother father spouse partner kin emergency by
    referrer reference sender recipient to from cc bcc reply doctor agent approver assignee rep"""
_PLAIN_WORDS, _FURTHER_WORDS, _OTHER_WORDS = (
    set(map(stem, words.split())) for words in (_PLAIN, _FURTHER, _OTHERS)
)
_MOST_ATTEMPTS, _LOOKED_AT = 100, 200


class Role(NamedTuple):
    """The columns of one person by their rules, the main one of each rule first."""

    columns: dict[str, list[str]]
    is_own: bool  # it is whom the row is about

    def first(self, *rules: str) -> list[str]:
        return [self.columns[rule][0] for rule in rules if rule in self.columns]

    @property
    def name(self) -> list[str]:
        """The columns that together have the fullest name."""
        parts = self.first("given_name", "surname")
        return parts if len(parts) == 2 else self.first("person") or parts


class Cast:
    """Tells the people of a run of the real rows, and finds the person of each row."""

    def __init__(self, people: People, owners: Owners) -> None:
        self._people, self._owners = people, owners
        self._roles, self._by_key = cache(_roles_in), cache(self._persons_by_key)
        self._stand_ins: dict[RealTable, dict[str, int | None]] = {}

    def meet(self, tables: Sequence[RealTable]) -> None:
        """The surest first: a table with addresses, and one in which they are unique."""

        def sureness(table: RealTable) -> tuple[bool, ...]:
            handles = table.having(*HANDLES)
            is_unique = any([name] in map(list, table.shape.unique) for name in handles)
            return not table.having("mailbox"), not is_unique, not handles

        for table in sorted(tables, key=sureness):
            roles = self._roles(table)
            has_more = table.having(*NAMES) or any(len(role.columns) > 1 for role in roles)
            for piece in table.pieces() if has_more and not table.has_keys_and_values else ():
                for role in roles:
                    self._meet(piece, role)

    def settle(self, table: RealTable, name: str) -> None:
        """Keep the masks of a column apart and short enough, if it needs that."""
        rule, slot = table.rules[name], table.slot(table.columns[name]).for_its_text
        if table.unique_pair[:1] == (name,):
            self._settle_pair(table)
        is_narrow = rule in HANDLES and (slot.size or LONGEST_HANDLE) < LONGEST_HANDLE
        for piece in table.pieces() if slot.is_unique or is_narrow else ():
            texts = piece.texts(name)
            if rule in HANDLES:
                self._people.settle_handles(rule, slot, list(dict.fromkeys(texts)))
            else:
                pairs = zip(texts[::-1], self.persons(piece, name, rule)[::-1], strict=True)
                self._people.settle_names(rule, slot, dict(pairs))

    def persons(self, piece: Piece, name: str, rule: str) -> Sequence[int | None]:
        """For each row, whose name a column has, or a part of one of its values."""
        table, roles = piece.table, self._roles(piece.table)
        role = next((role for role in roles if name in role.columns.get(rule, ())), None)
        if table.has_keys_and_values and (role is None or len(role.columns) == 1):
            return self._of_parents(piece)
        if role is None:
            return [None] * piece.length
        persons, main = self._of(piece, role), role.columns[rule][0]
        if name in table.unique_pair and (others := self._stand_ins.get(table)):
            persons = list(map(others.get, piece.joined(table.unique_pair), persons))
        if name == main or rule == "person" or "initials" in name.lower():
            return persons
        return [
            person if person is None or own == first else self._people.namesake(person, own)
            for person, own, first in zip(
                persons, piece.texts(name), piece.texts(main), strict=True
            )
        ]

    def _settle_pair(self, table: RealTable) -> None:
        """Where two real names would get one mask, the second gets another person's."""
        given, family = table.unique_pair
        taken: dict[int, int] = {}
        others: dict[str, int | None] = {}
        for piece in table.pieces():
            rows = zip(
                piece.texts(given),
                piece.texts(family),
                self.persons(piece, given, "given_name"),
                strict=True,
            )
            for first, last, own in (row for row in rows if row[0] and row[1]):
                real = f"{first} {last}"
                person = others.get(real, own) or 0
                for attempt in range(_MOST_ATTEMPTS):
                    new = self._people.parts_of_name(person, first, last)
                    if taken.setdefault(hash(new), hash(real)) == hash(real):
                        break
                    person = others[real] = self._people.namesake(person, f"{attempt} {real}")
        self._stand_ins[table] = others

    def _meet(self, piece: Piece, role: Role) -> None:
        handles = [*role.first("mailbox"), *role.columns.get("login", ())]
        names = [piece.texts(name) for name in role.columns.get("person", ())]
        if len(parts := role.first("given_name", "surname")) == 2:
            names.append(piece.joined(parts))
        rows = zip(self._of(piece, role), *map(piece.texts, handles), *names, strict=True)
        for person, *texts in rows:
            if person is not None:
                self._people.meet(person, texts[: len(handles)], texts[len(handles) :])

    def _of(self, piece: Piece, role: Role) -> list[int | None]:
        def find() -> list[int | None]:
            addresses, logins = (piece.joined(role.first(rule)) for rule in HANDLES)
            who = partial(self._people.who, script=piece.table.script)
            own = map(who, addresses, logins, piece.joined(role.name))
            link = self._owners.link(piece.table)
            if role.first("mailbox") or not (role.is_own and link and is_single(piece.table, link)):
                return list(own)
            pairs = zip(own, self._of_parents(piece), strict=True)
            return [person if parent is None else parent for person, parent in pairs]

        return piece.once(("persons", id(role)), find)

    def _of_parents(self, piece: Piece) -> list[int | None]:
        link = self._owners.link(piece.table)
        if not link or not (parent := piece.table.others.get(link.parent)):
            return [None] * piece.length
        known = self._by_key(parent, link.parent_columns or tuple(parent.key))
        return list(map(known.get, piece.joined(link.columns)))

    def _persons_by_key(self, table: RealTable, columns: Sequence[str]) -> dict[str, int | None]:
        role = next((role for role in self._roles(table) if role.is_own), None)
        if not (role and role.first(*HANDLES) and set(columns) <= table.columns.keys()):
            return {}
        return {
            key: self._people.who(address, login, name, table.script)
            for piece in table.pieces()
            for key, address, login, name in zip(
                piece.joined(columns),
                *(piece.joined(role.first(rule)) for rule in HANDLES),
                piece.joined(role.name),
                strict=True,
            )
        }


def _roles_in(table: RealTable) -> list[Role]:
    first, wholes = next(table.pieces()), {}
    for part, whole in product(table.having(*NAMES[1:]), table.having("person")[::-1]):
        rows = zip(first.texts(part)[:_LOOKED_AT], first.texts(whole), strict=False)
        within = [own.lower() in full.lower() for own, full in rows if own and full]
        if sum(within) * 2 > len(within):
            wholes[part] = whole
    return roles_among(table.rules, table.name, wholes)


def roles_among(rules: Mapping[str, str], table: str, wholes: Mapping[str, str]) -> list[Role]:
    """Columns go together if their names have the same word for whose they are, as billing.

    The groups that are left go together if each has what the others lack, as `vorname`, `nachname`
    and `contact_email` do. `wholes` has the full name that a part was seen to be of.
    """
    ignored = _PLAIN_WORDS | _stems(words_of(table))
    groups: defaultdict[frozenset[str], dict[str, list[str]]] = defaultdict(dict)
    personal = (name for name, rule in rules.items() if rule in (*NAMES, *HANDLES))
    own_words = {name: _stems(words_of(name)) - ignored for name in personal}
    order = {name: (bool(words & _FURTHER_WORDS), len(words)) for name, words in own_words.items()}
    further = []
    for name in sorted(order, key=order.__getitem__):
        words = own_words[wholes.get(name, name)] - _FURTHER_WORDS
        whose = frozenset(word for word in words if not word.isdigit())
        if order[name][0] and not whose and any(not each & _OTHER_WORDS for each in groups):
            further.append(name)
        else:
            groups[whose].setdefault(rules[name], []).append(name)
    merged: list[dict[str, list[str]]] = []
    for columns in (each for whose, each in groups.items() if not whose & _OTHER_WORDS):
        if (
            fitting := next((each for each in merged if _go_together(each, columns)), None)
        ) is None:
            merged.append(columns)
        else:
            fitting |= columns
    for name in further:
        merged[0].setdefault(rules[name], []).append(name)
    others = [Role(each, is_own=False) for whose, each in groups.items() if whose & _OTHER_WORDS]
    return [Role(each, is_own=each is merged[0]) for each in merged] + others


def _go_together(one: Collection[str], other: Collection[str]) -> bool:
    """Whether two groups, given by their rules, have nothing twice. A full name has both parts."""
    parts = {"person": NAMES}
    one, other = ({p for rule in each for p in parts.get(rule, [rule])} for each in (one, other))
    return not set(one) & set(other)


def _stems(words: Iterable[str]) -> set[str]:
    return {stem(word.rstrip("0123456789") or word) for word in words}

"""The names, login and address within one object of a document, which are of one person."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

from dbsample.masking.lifelike.people import HANDLES, NAMES, People
from dbsample.masking.roles import Role, roles_among
from dbsample.masking.slots import Row
from dbsample.options.masks import Path, Rule


class Siblings:
    """Have it read each document just before that is masked."""

    def __init__(self, rules: Mapping[Path, Rule], people: People) -> None:
        self._people, self._waiting = people, defaultdict[Path, _Waiting](_Waiting)
        objects: defaultdict[Path, dict[str, str]] = defaultdict(dict)
        for path, rule in rules.items():
            if path and isinstance(path[-1], str) and isinstance(rule, str):
                objects[path[:-1]][path[-1]] = rule
        self.groups = [
            (parent, role)
            for parent, members in objects.items()
            for role in roles_among(members, "", {})
            if len(role.columns) > 1 and role.name
        ]

    def row(self, path: Path) -> Row:
        return self._waiting[path]

    def read(self, scalars: Mapping[Path, Sequence[str]]) -> None:
        for parent, role in self.groups:
            texts = {key: scalars.get((*parent, key), ()) for key in role.first(*HANDLES, *NAMES)}
            persons = self._persons(role, texts)
            for key in role.first(*NAMES):
                is_complete = len(texts[key]) == len(persons)
                self._waiting[*parent, key].persons = deque(persons if is_complete else ())

    def _persons(self, role: Role, texts: Mapping[str, Sequence[str]]) -> list[int | None]:
        """In a list of objects, a key counts only if none of them lacks it."""
        count = max(map(len, texts.values()))

        def joined(keys: Sequence[str]) -> list[str]:
            complete = [texts[key] for key in keys if len(texts[key]) == count]
            return [" ".join(each[at] for each in complete) for at in range(count)]

        addresses, logins = (joined(role.first(rule)) for rule in HANDLES)
        return list(map(self._people.who, addresses, logins, joined(role.name)))


class _Waiting(Row):
    """The persons of the names at one path, in the order in which they are masked."""

    def __init__(self) -> None:
        self.persons: deque[int | None] = deque()

    def person(self, rule: str) -> int | None:
        return self.persons.popleft() if self.persons else None

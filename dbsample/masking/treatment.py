"""What is decided for a column."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dbsample.options.masks import KEEP, Path, Rule


class Reason(NamedTuple):
    """Why a rule was chosen for the user. It quotes no value."""

    why: str
    is_doubtful: bool = False
    is_harmless: bool = False  # of what is kept: even `all` would keep it


class Equals(NamedTuple):
    """A condition that needs no database: another column of the row has one of these texts."""

    column: str
    texts: tuple[str, ...]  # as the rows hold them
    names: tuple[str, ...] = ()  # as they are written, if that differs by case or by encoding

    def __str__(self) -> str:
        column, names = self.column, self.names or self.texts
        if not re.fullmatch(r"\w+", column):
            column = '"{}"'.format(column.replace('"', '""'))
        listed = ", ".join("'{}'".format(name.replace("'", "''")) for name in names)
        return f"{column} = {listed}" if len(names) == 1 else f"{column} IN ({listed})"


Condition = Equals | str  # a text is the user's SQL. Both are of the row before any mask.


@dataclass
class Rules:
    """Rules by their paths. One that has no reason is the user's own."""

    rules: dict[Path, Rule] = field(default_factory=dict)
    reasons: dict[Path, Reason] = field(default_factory=dict)
    with_copies: set[Path] = field(default_factory=set)  # whose keep was given as the rule copies
    # False if the rule for () is only for values that are no documents, so that it does not
    # excuse a path or a key from having a rule of its own.
    covers_the_rest: bool = True

    def decide(self, path: Path, rule: Rule, reason: Reason) -> None:
        self.rules[path], self.reasons[path] = rule, reason

    def is_given(self, path: Path = ()) -> bool:
        return path in self.rules and path not in self.reasons


@dataclass
class Case(Rules):
    """The rules for the rows in which a condition holds."""

    condition: Condition = ""
    is_typed: bool = False  # by the user, so that its literals may be values of the source


@dataclass
class Treatment(Rules):
    """A column's rules; and what the schema asks of its values."""

    cases: list[Case] = field(default_factory=list)
    is_unique: bool = False
    size: int | None = None  # the least among the columns that keys join to it
    holds_ids: bool = False  # a text with the ids of a link

    @property
    def masks(self) -> bool:
        return any(rule != KEEP for _, _, rule in self.each_rule())

    def each_rule(self) -> Iterator[tuple[Rules, Path, Rule]]:
        """The plain rules and those of the cases, each with what holds it."""
        for holder in (self, *self.cases):
            for path, rule in holder.rules.items():
                yield holder, path, rule

    def rules_where(self, holding: Iterable[int]) -> dict[Path, Rule]:
        """The rules for a row in which the cases of these numbers hold. They may be none.

        An earlier case wins over a later one, and each over the plain rules. A case for one path
        leaves the rules of the other paths in force.
        """
        rules = dict(self.rules)
        for number in sorted(holding, reverse=True):
            own = self.cases[number].rules
            kept = {
                path: rule
                for path, rule in rules.items()
                if not any(path[:length] in own for length in range(len(path) + 1))
            }
            rules = kept | own
        return rules

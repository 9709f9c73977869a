"""Finding the parent of each reference, by its name and its values together.

Small integers fit many tables, so values alone count only in a schema that declares few keys, and
only if they reach the very end of one table's ids.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dbsample.common.words import stem
from dbsample.data.types import Kind
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery import purposes
from dbsample.subsets.discovery.composites import Composites
from dbsample.subsets.discovery.glances import Glance, Glances
from dbsample.subsets.discovery.naming import (
    EXACT,
    HINTED,
    NONE,
    PARTLY,
    Key,
    KeyNames,
    common_prefix,
)
from dbsample.subsets.discovery.references import Reference, kind_of, references
from dbsample.subsets.discovery.trees import Tree, trees_of

_LEAST_SHARE = 0.9  # of the values, that must have a parent
_LEAST_SHARE_IF_NAMED = 0.6  # as applications without keys leave orphans
_ENOUGH_VALUES = 8  # for values to speak without a name
_ODDS = 100  # by which one parent must be likelier than the next
_BY_CHANCE = 0.1  # the most tables that may be expected to fit as well by chance
_MOST_QUERIES = 5000
_MOST_PARENTS = 12  # that are tried for one reference

# Words in the names of columns that mean a person, either end of a join table, a row of their own
# table, or an amount.
_ROLES = {"by", "to", "author", "owner", "creator", "editor", "assignee", "assignedto", "actor"}
_ROLES |= {"manager", "rep", "reporter", "sender", "recipient", "approver", "reviewer", "uid"}
_COLLEAGUES = {"to", "manager"}  # the roles that a table of people may have in itself
_ANY_END = {"node", "link", "left", "right", "source", "target", "from", "to", "a", "b", "item"}
_KIN = {
    "parent",
    "root",
    "previous",
    "prev",
    "next",
    "original",
    "superseder",
    "reply",
    "alias",
    "inherited",
}
_AMOUNTS = {"len", "length", "size", "count", "depth", "level", "order", "position", "weight"}
_AMOUNTS |= {"lft", "rgt", "rght", "year", "time", "number", "no", "num", "version", "rank", "tree"}


@dataclass
class FoundLinks:
    strong: list[ForeignKey] = field(default_factory=list)
    weak: list[ForeignKey] = field(default_factory=list)
    polymorphic: set[ForeignKey] = field(default_factory=set)
    unknown: list[ForeignKey] = field(default_factory=list)  # polymorphic, with no parent found
    trees: list[Tree] = field(default_factory=list)


class _Parent(NamedTuple):
    kind: Kind
    is_primary: bool
    keys: frozenset[str] | None  # all of them, in a small table
    span: range | None  # from its lowest integer to its highest


def find_links(glances: Glances, known: Sequence[ForeignKey]) -> FoundLinks:
    return _Search(glances, known).run()


class _Search:
    def __init__(self, glances: Glances, known: Sequence[ForeignKey]) -> None:
        self._glances, self._schema, self._sizes = glances, glances.schema, glances.sizes
        self._known, self._found = known, FoundLinks()
        self._names = KeyNames(glances.types)
        self._parents: dict[Key, _Parent] = {}
        self._primary: dict[Table, Key] = {}
        self._queries = 0
        self._declares_keys = len(self._schema.keys) > len(glances.types) / 4
        self._indexed = glances.source.indexed_columns({table.schema for table in glances.types})

    def run(self) -> FoundLinks:
        found, composites = self._found, Composites(self._glances, self._known)
        keyed, waiting = defaultdict[Table, set[str]](set), list[Reference]()
        for key in self._known:
            keyed[key.child].update(() if key.only_if else key.columns)
        linked = {(key.child, *key.columns, *key.only_if) for key in self._known if key.only_if}
        for table in self._glances.types:
            glance = self._glances.at(table)
            self._add_parents(glance)
            found.trees += trees_of(self._glances, glance)
            found.strong += composites.keys_of(glance)
            if not self._schema.tables[table].inherits:
                waiting += references(self._glances, glance, keyed[table])
        self._people = [k for t, k in self._primary.items() if purposes.of_people(t, self._schema)]
        waiting = [each for each in waiting if not self._is_settled(each, linked)]
        for attempt in (self._by_name, self._by_neighbours, self._by_values, self._by_table_name):
            self._touched = {t for k in [*self._known, *found.strong] for t in (k.child, k.parent)}
            waiting = [each for each in _without_rivals(waiting, found.strong) if not attempt(each)]
        found.unknown = [each.key for each in waiting if each.is_polymorphic]
        has_parent = {
            key.child
            for key in [*self._known, *found.strong]
            if key.child == key.parent and "parent" in key.columns[0].lower()
        }
        links = (
            tree.link for tree in found.trees if tree.table not in has_parent or tree.is_by_path
        )
        found.strong += [link for link in links if link not in self._known]
        followed = {_place(key) for key in found.strong}
        found.weak = [key for key in dict.fromkeys(found.weak) if _place(key) not in followed]
        return found

    def _add_parents(self, glance: Glance) -> None:
        table, info = glance.table, self._schema.tables[glance.table]
        if purposes.is_passing(table, self._schema) or info.inherits:
            return
        for (column,) in (key for key in info.keys if len(key) == 1 and key[0] in glance.values):
            texts, is_primary = glance.distinct(column), (column,) == info.primary_key
            kind, span = kind_of(texts, glance.types[column].kind), None
            if kind is Kind.INTEGER and texts and (is_primary or glance.is_whole):
                span = range(min(map(int, texts)), max(map(int, texts)) + 1)
            keys = frozenset(texts) if glance.is_whole else None
            self._parents[table, column] = _Parent(kind, is_primary, keys, span)
            self._names.add((table, column), common_prefix(info.columns), is_primary=is_primary)
            if is_primary:
                self._primary[table] = table, column

    def _is_settled(self, reference: Reference, linked: Collection[tuple[object, ...]]) -> bool:
        """Whether a framework's convention has told where these rows of a polymorphic key lead."""
        key = reference.key
        own = [each for each in linked if each[:2] == (key.child, key.columns[0])]
        if not reference.is_polymorphic:
            return bool(own)
        string = self._glances.dialect.string
        return any(key.condition.endswith(f"= {string(str(each[3]))}") for each in own)

    def _by_name(self, reference: Reference) -> bool:
        table, last = reference.key.child, _last_word(reference)
        scores = self._names.fitting(table, reference.names)
        if not (reference.is_named_as_id or _is_a_list(reference)) and _counts(last):
            return False
        if self._is_own_key(reference):
            # It is a child only of a table that it names, and whose name its own table lacks.
            own = stem("_".join(self._names.words(table)))
            is_named_after_itself = any(key[0] == table for key in scores)
            scores = {
                key: score
                for key, score in scores.items()
                if score >= (EXACT if is_named_after_itself else PARTLY)
                and stem("_".join(self._names.words(key[0]))) != own
                if not is_named_after_itself or self._names_the_table(reference, key[0])
            }
        # A table's own name is in many of its columns' names.
        is_kin = not _KIN.isdisjoint(reference.names[0])
        scores = {
            key: score
            for key, score in scores.items()
            if key[0] != table or is_kin or self._names_the_table(reference, table)
        }
        # A table that is named after a third one is the parent only if its rows are well used.
        for key in [key for key, score in scores.items() if score == NONE]:
            del scores[key]
            if len(reference.values) >= max(self._sizes[key[0]] / 2, 2):
                scores[key] = HINTED
        if (
            reference.is_a_column
            and reference.kind is not Kind.TEXT
            and not self._is_own_key(reference)
        ):
            if is_kin and table in self._primary and not scores:
                scores[self._primary[table]] = PARTLY
            for key in self._people if last in _ROLES and not scores else ():
                is_of_users = stem(self._names.words(key[0])[-1]) == "user"
                if key[0] != table or is_of_users or last in _COLLEAGUES:
                    scores[key] = PARTLY if is_of_users else HINTED
        return self._decide(reference, scores)

    def _names_the_table(self, reference: Reference, table: Table) -> bool:
        return stem("_".join(reference.names[0][:-1])) == stem("_".join(self._names.words(table)))

    def _by_neighbours(self, reference: Reference) -> bool:
        """For a name that says little, try the tables that other keys tie to its own."""
        table, keys = reference.key.child, [*self._known, *self._found.strong]
        if reference.kind is Kind.TEXT or not reference.values or self._is_own_key(reference):
            return False
        if not reference.is_a_column:
            is_of_a_key = reference.key.condition and not reference.key.is_computed
            if not (is_of_a_key and reference.is_named_as_id) or reference.is_polymorphic:
                return False
            owners = (key.parent for key in keys if key.child == table and not key.condition)
            return self._decide(
                reference, {self._primary[t]: HINTED for t in owners if t in self._primary}
            )
        if len(reference.values) < _ENOUGH_VALUES or _last_word(reference) in _AMOUNTS:
            return False
        for back in (key for key in keys if key.parent == table and key.child != table):
            parent = self._primary.get(back.child)
            if parent and self._may_hold(parent, reference) and self._leads_back(reference, back):
                return self._accept(reference, parent, is_strong=True)
        return False

    def _leads_back(self, reference: Reference, back: ForeignKey) -> bool:
        """Whether each row names one of its own children, as a page does its latest revision."""
        dialect, [column], (_, key) = (
            self._glances.dialect,
            reference.key.columns,
            self._primary[back.child],
        )
        if back.is_computed or not self._may_ask():
            return False
        quote, values = dialect.quote, reference.values[-20:]
        pairs = zip(back.columns, back.parent_columns, strict=True)
        rows = self._glances.source.select(
            f"SELECT count(*) FROM {dialect.table_sql(back.child)} c "
            f"JOIN {dialect.table_sql(back.parent)} p ON p.{quote(column)} = c.{quote(key)} AND "
            + " AND ".join(f"c.{quote(own)} = p.{quote(theirs)}" for own, theirs in pairs)
            + f" WHERE c.{quote(key)} IN ({', '.join(map(dialect.string, values))})"
        )
        # Where the two tables are numbered alike, any copy of a row's own id would lead back.
        is_parallel = self._sizes[back.child] <= self._sizes[back.parent]
        return int((rows or [[0]])[0][0]) >= len(values) and not is_parallel

    def _by_values(self, reference: Reference) -> bool:
        key, values = reference.key, reference.values
        if self._is_own_key(reference) or (key.path and reference.kind is not Kind.UUID):
            return False
        if reference.kind is Kind.UUID and values:
            parents = (p for p in self._primary.values() if p[0] != key.child or key.is_computed)
            return self._decide(reference, dict.fromkeys(parents, PARTLY), tries=50)
        is_sought = reference.is_named_as_id or (
            reference.is_a_column and (key.child, key.columns[0]) in self._indexed
        )
        if reference.kind is not Kind.INTEGER or not is_sought or _last_word(reference) in _AMOUNTS:
            return False
        if not (reference.is_a_column or key.expression) or not values:
            return False
        is_cheap = self._sizes.is_exact(key.child) or (key.child, key.columns[0]) in self._indexed
        if reference.is_a_column and is_cheap and self._may_ask():
            highest = self._glances.highest(key.child, key.columns[0]) or ""
            if highest.isdigit() and int(highest) > int(values[-1]):
                reference = reference._replace(values=[*values, highest])
        scores = {}
        for table, parent in self._primary.items():
            if table != key.child and self._reaches_the_end(reference, parent):
                is_adrift = key.expression and table not in self._touched
                scores[parent] = HINTED if is_adrift or self._mentions(key.child, table) else NONE
        return self._decide(reference, scores, by_size=True)

    def _by_table_name(self, reference: Reference) -> bool:
        """For an end of a join table, try the tables that it is named after."""
        child, is_an_end = (
            reference.key.child,
            reference.names[0][:1] in ([end] for end in _ANY_END),
        )
        if not (
            reference.is_a_column and reference.is_named_as_id and is_an_end and reference.values
        ):
            return False
        taken = {key.parent for key in [*self._known, *self._found.strong] if key.child == child}
        parents = (
            p for t, p in self._primary.items() if t not in taken and self._mentions(child, t)
        )
        return bool(taken) and self._decide(reference, dict.fromkeys(parents, HINTED), by_size=True)

    def _mentions(self, child: Table, parent: Table) -> bool:
        own, other = (set(map(stem, self._names.words(table))) for table in (child, parent))
        return own > other

    def _reaches_the_end(self, reference: Reference, parent: Key) -> bool:
        """The highest of n ids that are drawn from a table is seldom three gaps below its own.

        It says little if many tables end about there.
        """
        span, values = self._parents[parent].span, reference.values
        if not span or len(values) < _ENOUGH_VALUES or self._sizes[parent[0]] < len(values):
            return False
        highest = int(values[-1]) if reference.kind is Kind.INTEGER else -1
        short_by = span[-1] - highest
        if not 0 <= short_by <= 3 * (span.stop - span.start) / len(values):
            return False
        ends = (p.span[-1] for p in self._parents.values() if p.span and p.is_primary)
        alike = {end for end in ends if highest / 2 <= end <= highest * 2}
        return len(alike) * (short_by + 1) / (1.5 * highest) < _BY_CHANCE

    def _decide(
        self,
        reference: Reference,
        scores: dict[Key, int],
        *,
        tries: int = _MOST_PARENTS,
        by_size: bool = False,
    ) -> bool:
        """Accept the best of these parents that holds the values. Return whether that is sure."""
        key, count = reference.key, len(reference.values)
        own = (key.child, key.columns[0])
        ranks = {
            parent: (
                score,
                not by_size and self._names.shares_words(key.child, parent[0]),
                parent[0].schema == key.child.schema,
            )
            for parent, score in scores.items()
            if parent != own and self._may_hold(parent, reference)
        }
        tried = sorted(ranks, key=lambda parent: (*(-r for r in ranks[parent]), parent))[:tries]
        fitting: list[Key] = []
        for parent in tried:
            if fitting and ranks[parent] < ranks[fitting[0]]:
                break
            is_named = ranks[parent][0] == EXACT and reference.is_named_as_id and count >= 5
            if self._share(parent, reference) >= (
                _LEAST_SHARE_IF_NAMED if is_named else _LEAST_SHARE
            ):
                fitting.append(parent)
        if not fitting:
            return False
        best, *others = sorted(fitting, key=lambda parent: self._sizes[parent[0]])
        score, size = ranks[best][0], max(self._sizes[best[0]], 1)
        # Each value is likelier to come from the smaller table, by the ratio of their sizes.
        lead = count * math.log(max(self._sizes[others[0][0]], 1) / size) if others else math.inf
        if not count:
            is_said = score == EXACT or (
                score > NONE and reference.is_named_as_id and not self._declares_keys
            )
            is_said = is_said and (reference.is_named_as_id or not self._declares_keys)
            is_sure = is_said and reference.is_a_column and not others
            return is_sure and self._accept(reference, best, is_strong=True)
        is_said = score >= PARTLY and (reference.is_named_as_id or count > 2)
        is_clear = lead > math.log(_ODDS)
        if score == NONE and not is_clear:
            return False
        return self._accept(
            reference, best, is_strong=is_clear and (is_said or not self._declares_keys)
        )

    def _accept(self, reference: Reference, parent: Key, *, is_strong: bool) -> bool:
        key = replace(reference.key, parent=parent[0], parent_columns=(parent[1],))
        if key not in self._known:
            (self._found.strong if is_strong else self._found.weak).append(key)
        if reference.is_polymorphic:
            self._found.polymorphic.add(key)
        return is_strong

    def _may_hold(self, key: Key, reference: Reference) -> bool:
        """By the types, and by the range of its integers."""
        parent, types = self._parents[key], self._glances.types
        own, theirs = types[reference.key.child][reference.key.columns[0]], types[key[0]][key[1]]
        holds_ids = own.kind in (Kind.TEXT, Kind.JSON, Kind.ARRAY) or reference.key.is_computed
        are_numbers = {own.kind, theirs.kind} <= {Kind.INTEGER, Kind.DECIMAL, Kind.MIXED}
        if not reference.values:
            return own.kind is theirs.kind
        if own.kind is not theirs.kind and not (are_numbers or holds_ids):
            return False
        if parent.kind is not reference.kind and parent.kind is not Kind.TEXT:
            return False
        span = parent.span
        return not span or any(int(value) in span for value in reference.values)

    def _share(self, key: Key, reference: Reference) -> float:
        """Of the reference's values, the share that this key has."""
        parent, values, (table, column) = self._parents[key], reference.values, key
        if not values:
            return 1
        if parent.keys is not None and reference.kind is not Kind.UUID:
            return sum(value in parent.keys for value in values) / len(values)
        if span := parent.span:
            within = sum(int(value) in span for value in values) / len(values)
            is_dense = self._sizes.is_exact(table) and span.stop - span.start == self._sizes[table]
            if is_dense or within < _LEAST_SHARE_IF_NAMED:
                return within
        if not (self._sizes[table] and self._may_ask()):
            return 0
        dialect = self._glances.dialect
        among = f"{dialect.quote(column)} IN ({', '.join(map(dialect.string, values))})"
        return self._glances.count(table, [among]) / len(values)

    def _may_ask(self) -> bool:
        self._queries += 1
        return self._queries <= _MOST_QUERIES

    def _is_own_key(self, reference: Reference) -> bool:
        key = reference.key
        return key.columns == self._schema.tables[key.child].primary_key and not key.is_computed


def _last_word(reference: Reference) -> str:
    """The last that says something: `owner` in `owner_id`."""
    words = reference.names[0]
    return "".join(words[-2:-1] if reference.is_named_as_id else words[-1:])


def _is_a_list(reference: Reference) -> bool:
    key = reference.key
    return not reference.is_a_column and not (key.condition or key.expression)


def _counts(word: str) -> bool:
    """Whether a column that ends in this word holds an amount, as `cat_pages` does."""
    return word in _AMOUNTS or (word.endswith("s") and not word.endswith(("ss", "us")))


def _place(key: ForeignKey) -> tuple[object, ...]:
    return key.child, key.columns, key.condition, key.path, key.expression


def _without_rivals(
    waiting: Sequence[Reference], found: Sequence[ForeignKey]
) -> Iterator[Reference]:
    """A column refers to one table, or by its type to several, but not in both ways."""
    for each in waiting:
        key = each.key
        same = (k for k in found if (k.child, k.columns) == (key.child, key.columns))
        has_rival = (each.is_polymorphic or each.is_a_column) and any(
            each.is_polymorphic != k.is_by_type for k in same
        )
        if not has_rival:
            yield each

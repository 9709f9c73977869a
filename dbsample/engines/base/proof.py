"""Proving that each row of a query's driving table gives at most one row of the query.

Each other table must be joined by the whole of a unique key to tables that the driving one has
already fixed. Restricting it to some addresses then gives just the rows that those addresses give.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.facts import INTEGER, Code, Facts, TableFacts, View
from dbsample.sql.names import Part
from dbsample.sql.select import (
    FromItem,
    Name,
    NotSimple,
    Select,
    Terms,
    conjuncts,
    flattened,
    name_of,
    parse_select,
    part_of,
    select_of,
    split_at,
)

_MAX_RELATIONS = 64
_CONSTANT = -1  # in place of an item's index
# Unquoted, these mean something else even where a column has the name.
_NO_COLUMNS = {"USER", "CURRENT_USER", "SESSION_USER", "CURRENT_DATE", "NULL", "TRUE", "FALSE"}


@dataclass
class Relation:
    """A table, or a query of relations."""

    labels: dict[str, str | None]
    keys: list[set[str]]
    table: TableFacts | None = None
    select: Select | None = None
    items: list["Relation"] = field(default_factory=list)
    driving: int = 0  # the index of the item that fixes all others
    is_view: bool = False


class _Column(NamedTuple):
    item: int
    name: str
    label: str | None


_Scope = Mapping[str, tuple[bool, str, Terms, "_Scope"]]  # by name: the CTEs and their own scopes


class Proof:
    """Making one raises `NotSimple` or `Unsupported` if the query cannot be proved."""

    def __init__(self, sql: str, dialect: Dialect, facts: Facts) -> None:
        self._dialect, self._facts = dialect, facts
        self._tables: set[object] = set()
        self._selects: list[Select] = []
        self._code = Code(sql, set(), set(), set())
        self.query = self._query(parse_select(sql, dialect.rules.syntax), {}, in_view=False)
        self.is_ordered = any(select.order for select in self._selects)
        facts.check_code(self._code)

    def key(self, part: Part) -> str:
        dialect = self._dialect
        return dialect.name_key(part.text if part.quoted else dialect.fold(part.text))

    def _query(self, select: Select, scope: _Scope, *, in_view: bool) -> Relation:
        self._selects.append(select)
        if len(self._selects) + len(self._tables) > _MAX_RELATIONS:
            raise NotSimple(f"it reads more than {_MAX_RELATIONS} tables and queries")
        if select.ctes and not self._facts.expands_queries:
            raise NotSimple("it has a CTE")
        for name, renames, body in select.ctes:
            scope = {**scope, self.key(name): (renames, select.sql, body, scope)}
        query = Relation({}, [], select=select)
        query.items = [self._item(item, scope, in_view=in_view) for item in select.items]
        query.driving = self._driving_item(query, select)
        self._trace_outputs(query, select)
        self._collect_code(query, select)
        return query

    def _item(self, item: FromItem, scope: _Scope, *, in_view: bool) -> Relation:
        source = item.source
        if isinstance(source, Select):
            if not self._facts.expands_queries:
                raise NotSimple("it has a subquery")
            relation = self._query(source, scope, in_view=in_view)
        elif len(source) == 1 and (cte := scope.get(self.key(source[0]))):
            renames, sql, body, outer = cte
            if renames:
                raise NotSimple("a CTE lists its columns")
            relation = self._query(select_of(sql, body), outer, in_view=in_view)
        else:
            relation = self._stored(source, only=item.only, in_view=in_view)
        if item.renames_columns:
            raise NotSimple("an alias lists columns")
        return relation

    def _stored(self, name: Name, *, only: bool, in_view: bool) -> Relation:
        found, fold = self._facts.relation(name, only=only), self._dialect.name_key
        if isinstance(found, View):
            view = self._query(
                parse_select(found.sql, self._dialect.rules.syntax), {}, in_view=True
            )
            view.is_view = True
            return view
        if found.identity in self._tables:
            raise NotSimple(f"it reads {name[-1].text} twice")
        # The policies then apply to the view's owner, and not to this role.
        if in_view and found.has_policies:
            raise NotSimple(f"a view reads {name[-1].text}, which has row-level security")
        self._tables.add(found.identity)
        labels = {fold(column): label for column, label in found.labels.items()}
        return Relation(labels, [set(map(fold, key)) for key in found.keys], found)

    def _driving_item(self, query: Relation, select: Select) -> int:
        # An equality fixes a left-joined item only in that item's own condition.
        everywhere = list(self._equalities(query, select, select.where, len(select.items)))
        own = []
        for index, item in enumerate(select.items):
            own.append([*self._equalities(query, select, item.on, index + 1)])
            for name in item.using:
                left = self._column(query, select, (name,), index)
                label = query.items[index].labels.get(self.key(name))
                own[-1] += _if_alike(left, _Column(index, self.key(name), label))
            everywhere += [] if item.is_left_joined else own[-1]
        usable = [own[n] if i.is_left_joined else everywhere for n, i in enumerate(select.items)]
        for driving in (n for n, item in enumerate(select.items) if not item.is_left_joined):
            if len(_fixed_by(driving, query.items, usable)) > len(select.items):
                return driving
        raise NotSimple(
            "a join can give a row several matches: it is not on the whole of a unique key, "
            "between columns of one type and collation"
        )

    def _equalities(
        self, query: Relation, select: Select, condition: Terms, visible: int
    ) -> Iterator[tuple[_Column, _Column]]:
        for conjunct in conjuncts(condition):
            if len(sides := split_at(conjunct, "=")) == 2:
                yield from _if_alike(
                    *(self._operand(query, select, side, visible) for side in sides)
                )

    def _operand(
        self, query: Relation, select: Select, terms: Terms, visible: int
    ) -> _Column | None:
        words = [term.word for term in terms]
        if len(words) == 1 and words[0].isdigit() and len(words[0]) < 19:
            return _Column(_CONSTANT, "", INTEGER)
        is_cast = words == ["(", ":", ":", "TEXT"]  # as a view's definition shows a varchar
        name = name_of(terms[0].inner if is_cast else terms)
        if not name or (len(name) == 1 and words[0] in _NO_COLUMNS):
            return None
        column = self._column(query, select, name, visible)
        return None if is_cast and column and column.label != "text" else column

    def _column(self, query: Relation, select: Select, name: Name, visible: int) -> _Column | None:
        """The engine has accepted the query, so a name is not ambiguous but through USING."""
        is_joined = any(item.on or item.using for item in select.items)
        if len(name) == 1 and select.has_commas and is_joined:  # each ON then sees only some items
            return None
        column, indexes = self.key(name[-1]), range(visible)
        found = [
            n
            for n in indexes
            if len(name) == 1 or self.alias(select.items[n]) == self.key(name[-2])
        ]
        if len(name) > 1 and len(found) > 1:
            return None
        index = next((n for n in found if column in query.items[n].labels), None)
        return None if index is None else _Column(index, column, query.items[index].labels[column])

    def alias(self, item: FromItem) -> str:
        part = alias_of(item)
        return self.key(part) if part else ""

    def _trace_outputs(self, query: Relation, select: Select) -> None:
        """Find the output columns that are plain ones, and the driving table's keys among them."""
        traced: dict[str, _Column | None] = {}
        for output in split_at(select.outputs, ","):
            words = [term.word for term in output]
            if words in (["*"], [*words[:1], ".", "*"]):
                owner = self.key(part) if (part := part_of(output[0])) else None
                for index, item in enumerate(select.items):
                    if owner in (None, self.alias(item)):
                        for name, label in query.items[index].labels.items():
                            traced.setdefault(name, _Column(index, name, label))
            elif last := output and part_of(output[-1]):
                plain = name_of(output) or (
                    name_of(output[:-2]) if words[-2:-1] == ["AS"] else None
                )
                is_column = plain and not (len(plain) == 1 and words[0] in _NO_COLUMNS)
                column = (
                    self._column(query, select, plain, len(select.items))
                    if plain and is_column
                    else None
                )
                if column or words[-2:-1] == ["AS"]:
                    traced.setdefault(self.key(last), column)
        query.labels = {name: column and column.label for name, column in traced.items()}
        named = {c.name: name for name, c in traced.items() if c and c.item == query.driving}
        keys = query.items[query.driving].keys
        query.keys = [{named[column] for column in key} for key in keys if key <= named.keys()]

    def _collect_code(self, query: Relation, select: Select) -> None:
        terms = list(flattened(select.expressions))
        words = [*(term.word for term in terms), ""]
        for index, term in enumerate(terms):
            part = part_of(term)
            self._code.words.add((part.text if part else term.token.text).lower())
            if part and words[index + 1] == "(":
                self._code.calls.add(self.key(part))
            elif part and words[index - 1] == ".":
                name = name_of(terms[index - 2 : index + 1])
                if not (name and self._column(query, select, name, len(select.items))):
                    self._code.dotted.add(self.key(part))


def alias_of(item: FromItem) -> Part | None:
    return item.alias or (None if isinstance(item.source, Select) else item.source[-1])


def _if_alike(one: _Column | None, other: _Column | None) -> list[tuple[_Column, _Column]]:
    if one and other and one.label and one.label == other.label:
        return [(one, other), (other, one)]
    return []


def _fixed_by(
    driving: int, items: Sequence[Relation], equalities: Sequence[Sequence[tuple[_Column, _Column]]]
) -> set[int]:
    fixed = {driving, _CONSTANT}
    for _ in items:
        for index, item in enumerate(items):
            known = {
                own.name for own, to in equalities[index] if own.item == index and to.item in fixed
            }
            if any(key <= known for key in item.keys):
                fixed.add(index)
    return fixed

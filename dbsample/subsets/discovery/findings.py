"""All that --app finds, added to what was asked for.

Each finding is something that an option can say too, so a recipe or a manifest can repeat it.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.data.types import Kind
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.options.budget import budget_of
from dbsample.options.subset import SubsetRequest
from dbsample.subsets.discovery import tables
from dbsample.subsets.discovery.glances import Glances
from dbsample.subsets.discovery.links import FoundLinks
from dbsample.subsets.names import Speller
from dbsample.subsets.ownership import Ownership
from dbsample.subsets.plan import FIRST, SMALL, SomeRows, SubsetPlan, Wanted
from dbsample.subsets.sizes import Sizes

_FIRST_ROWS = 2  # of each table, as an installer makes the rows that its application expects


@dataclass
class Findings:
    spell: Speller
    links: FoundLinks = field(default_factory=FoundLinks)
    are_followed: bool = False  # and not just suggested
    whole: list[Table] = field(default_factory=list)
    empty: list[Table] = field(default_factory=list)
    attached: list[ForeignKey] = field(default_factory=list)
    rows: list[SomeRows] = field(default_factory=list)
    roots: list[tables.Root] = field(default_factory=list)

    @property
    def suggested_links(self) -> list[str]:
        keys = self.links.weak if self.are_followed else [*self.links.strong, *self.links.weak]
        return list(map(self.spell.link, keys))

    @property
    def options(self) -> dict[str, list[Any]]:
        """What is followed, as values of the options."""
        spell = self.spell
        some = [f"{spell.table(rows.table)} WHERE {rows.condition}" for rows in self.rows]
        found: dict[str, list[Any]] = {
            "link": list(map(spell.link, self.links.strong)),
            "whole": [*map(spell.table, self.whole), *some],
            "skip": list(map(spell.table, self.empty)),
            "attach": [*dict.fromkeys(spell.table(k.child, k.columns[0]) for k in self.attached)],
            "roots": [
                {"source": spell.table(table), **({} if has_children else {"children": []})}
                for table, has_children in self.roots
            ],
        }
        return {name: values for name, values in found.items() if values and self.are_followed}

    def added_to(self, wanted: Wanted) -> Wanted:
        """A copy with the tables that were found. It has the links already."""
        childless = {n for n, root in enumerate(self.roots) if not root.has_children}
        places = {(key.child, key.columns[0]) for key in self.attached}
        attached = [k for k in wanted.keys if any((k.child, c) in places for c in k.columns)]
        return replace(
            wanted,
            roots=[*wanted.roots, *(root.table for root in self.roots)],
            childless=wanted.childless | childless,
            whole=dict.fromkeys(self.whole, SMALL) | wanted.whole,
            skipped={*wanted.skipped, *self.empty},
            attached=[*wanted.attached, *attached],
            rows=[*wanted.rows, *self.rows],
        )


def find_tables(
    findings: Findings,
    glances: Glances,
    wanted: Wanted,
    ownership: Ownership,
    asked: set[Table],
    request: SubsetRequest,
) -> None:
    """Fill in the findings about tables. Those that an option `asked` for are left to it.

    A target that is appended to has its own settings and lookups, which others might clash with.
    """
    schema, sizes = glances.schema, glances.sizes
    filled = [table for table in glances.types if sizes[table] and table not in wanted.whole]
    free = [table for table in glances.types if table not in asked and table not in wanted.whole]
    passing = tables.passing_tables(schema, wanted.keys, free)
    findings.empty = [table for table in passing if sizes[table]]
    filled = [table for table in filled if table not in passing]
    so_far = SubsetPlan(schema, ownership.added_to(findings.added_to(wanted)))
    small = [] if request.appends else tables.small_tables(so_far, glances, filled)
    findings.whole = [table for table in small if table not in asked]
    owned = ownership.added_to(findings.added_to(wanted))
    if not wanted.roots:
        main = [table for table in filled if table not in findings.whole]
        findings.roots = tables.main_roots(
            owned, glances, main, _share(request, sizes)
        ) or _any_root(glances, findings, wanted)
        findings.rows = [rows for table in main if (rows := _first_rows(glances, findings, table))]
    # A table above a root is attached by no rule of ownership, but a root that --app chose is no
    # reason for a row to come without its parts.
    wished = [*owned.attached, *tables.parts_of_rows(owned, glances)]
    final = ownership.added_to(findings.added_to(wanted))
    wished += ownership.of_aliases(findings.links.polymorphic, final)
    findings.attached = ownership.without_loops(wished, final)
    plan = SubsetPlan(schema, ownership.added_to(findings.added_to(wanted)))
    findings.attached = [key for key in findings.attached if key.parent in plan.reasons]


def _share(request: SubsetRequest, sizes: Sizes) -> float:
    """About how much of the source is asked for."""
    if request.budget is not None:
        return budget_of(request.budget).of(sizes.total) / sizes.total
    return float(request.chance or request.size / max([1, *sizes.values()]))


def _any_root(glances: Glances, findings: Findings, wanted: Wanted) -> list[tables.Root]:
    """A subset needs a sample, even if all of its tables come whole."""
    filled = [table for table in [*findings.whole, *wanted.whole] if glances.sizes.get(table)]
    if not filled:
        raise QueryError(
            f"no table of the source has rows that your role can read. Check {option('--db')}."
        )
    return [tables.Root(min(filled, key=glances.sizes.__getitem__), has_children=False)]


def _first_rows(glances: Glances, findings: Findings, table: Table) -> SomeRows | None:
    key, dialect = glances.schema.tables[table].primary_key, glances.dialect
    if len(key) != 1 or glances.types[table][key[0]].kind is not Kind.INTEGER:
        return None
    column, rows = findings.spell.name(key[0]), dialect.table_sql(table)
    first = glances.source.select(
        f"SELECT {dialect.quote(key[0])} FROM {rows} ORDER BY 1 LIMIT {_FIRST_ROWS}"
    )
    return SomeRows(table, f"{column} <= {first[-1][0]}", FIRST) if first else None

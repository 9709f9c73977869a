"""What a subset's options ask for, in terms of the source's tables and keys."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.options.design import ALL
from dbsample.options.subset import SubsetRequest
from dbsample.sql.names import Part
from dbsample.subsets.names import Finder
from dbsample.subsets.plan import WHOLE, SomeRows, Wanted

RootName = tuple[str, Sequence[Part]]  # the flag that gave it, and the name


class _Named(NamedTuple):
    table: Table
    column: str | None
    condition: str
    is_by_name: bool  # and not by a pattern


class Asked:
    def __init__(
        self, find: Finder, schema: Schema, roots: Sequence[RootName], request: SubsetRequest
    ) -> None:
        self._find, self._schema = find, schema
        skipped = [find.matching("--skip", name) for name in request.skipped_tables]
        self._skipped = set(self._families(t for match in skipped for t in match.tables))
        names = request.child_tables
        self.children = [find.table("--children", name) for name in names if name != ALL]
        whole = list(self._named("--whole", request.whole_tables))
        self._attached = list(self._named("--attach", request.attached_tables))
        self.attached_by_name = [each.table for each in self._attached if each.is_by_name]
        entire = self._families(each.table for each in whole if not each.condition)
        self.wanted = Wanted(
            roots=[find.table(*root) for root in roots],
            keys=[*schema.keys, *map(find.link, request.links)],
            children=set(schema.tables if ALL in names else self._families(self.children)),
            whole=dict.fromkeys(entire, WHOLE),
            skipped=self._skipped,
            max_children=request.max_children,
            app=request.app,
            omitted={name for match in skipped for name in match.schemas},
            rows=[
                SomeRows(table, each.condition)
                for each in whole
                if each.condition
                for table in schema.family(each.table)
            ],
            childless={n for n, is_childless in enumerate(request.childless) if is_childless},
        )
        by_role = {
            "a root": self.wanted.roots,
            option("--whole"): self._families(each.table for each in whole),
            option("--children"): self.children,
            option("--attach"): [each.table for each in self._attached],
        }
        for role, listed in by_role.items():
            for table in self._skipped.intersection(listed):
                raise UsageError(
                    f"{schema.label(table)} is named by both {role} and {option('--skip')}: "
                    "drop one."
                )
        self.tables = {table for listed in by_role.values() for table in listed}

    def attachments(self, keys: Sequence[ForeignKey]) -> Iterator[ForeignKey]:
        """Those of these keys that --attach names, with its condition."""
        for table, column, condition, _ in self._attached:
            family = self._schema.family(table)
            for key in (k for k in keys if k.child in family and column in (None, *k.columns)):
                both = f"({key.condition}\n) AND ({condition}\n)" if key.condition else condition
                yield replace(key, condition=both) if condition else key

    def _named(self, flag: str, given: Iterable[str]) -> Iterator[_Named]:
        """A pattern leaves out the tables that are skipped."""
        find = self._find
        for name, condition in (find.with_condition(flag, text) for text in given):
            if find.is_a_pattern(name):
                tables = (t for t in find.matching(flag, name).tables if t not in self._skipped)
                yield from (_Named(table, None, condition, is_by_name=False) for table in tables)
            elif flag == "--attach":
                yield _Named(*find.table_and_column(flag, name), condition, is_by_name=True)
            else:
                yield _Named(find.table(flag, name), None, condition, is_by_name=True)

    def _families(self, tables: Iterable[Table]) -> list[Table]:
        return [each for table in tables for each in self._schema.family(table)]

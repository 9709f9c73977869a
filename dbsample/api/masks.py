"""The masking step of a run."""

import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from dbsample.common.errors import OutputError, UsageError, marked
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED, TEXT
from dbsample.engines.base.capabilities import DerivedQueries, Inspectable
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import TableInfo
from dbsample.engines.base.source import Source
from dbsample.masking.keys import MaskKey
from dbsample.masking.masker import Join, Masker, Shape
from dbsample.methods.job import Group, Job
from dbsample.options.masks import AUTO, KEY_VARIABLE, masks_of, rule_name
from dbsample.options.request import Request

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.plan import SubsetPlan

Frames = dict[Table | None, Frame]


class Masking:
    """Plan it before the scan, and apply it to the drawn rows."""

    _masker: Masker[Table | None]

    def __init__(self, request: Request, monitor: Monitor) -> None:
        self._request, self._notify = request, monitor.notify
        given = request.mask_key or os.environ.get(KEY_VARIABLE)
        self.has_key = bool(given)
        self._key = MaskKey(os.fsencode(given) if given else secrets.token_bytes(32))

    def plan_sample(
        self, source: Source, job: Job, earlier: Mapping[str, str] | None = None
    ) -> None:
        """`earlier` has what auto chose for the rows that a table already holds."""
        empty, parts = job.scan.frame([]), [part.text for part in job.statement.table]
        tables, info = job.scan.tables_read, TableInfo(visible=True)
        if parts and isinstance(source, Inspectable):
            schema, key = source.inspector().read(parts[-2:-1]), job.dialect.name_key
            named = (t for t in sorted(tables) if t.name.lower() == parts[-1].lower())
            by_key = {tuple(map(key, table)): each for table, each in schema.tables.items()}
            info = next(filter(None, (by_key.get(tuple(map(key, t))) for t in named)), info)
        shape = Shape(
            ["", ".".join(parts), *parts[-1:]]
            if parts
            else ["", *(table.name for table in tables)],
            _declared(empty, job.scan),
            {*info.not_null, *info.primary_key},
            info.keys,
            {name: sql for (_, name), sql in source.formulas(tables).items()},
            is_typed=job.scan.knows_types,
        )
        kept = {t: r for t, r in (earlier or {}).items() if not r.startswith("function")}
        masks = [*masks_of(kept), *self._request.masks]
        self._masker = Masker(masks, self._key, {None: shape}, [], strict=self._request.mask_strict)

    def plan_subset(self, source: Source, plan: "SubsetPlan", closure: "Closure") -> None:
        from dbsample.subsets.conventions import bookkeeping_tables

        schema, formulas = plan.schema, source.formulas(plan.up)
        bookkeeping, shapes = set(bookkeeping_tables(schema)), dict[Table | None, Shape]()
        for table, info in schema.tables.items():
            untyped = Frame(
                [Column(name, TEXT, []) for name in info.columns], 0, source.dialect.name
            )
            shapes[table] = Shape(
                [plan.label(table), ".".join(table)],
                closure.rows[table].declared if table in plan.up else untyped,
                {*info.not_null, *info.primary_key},
                [*info.keys, *info.other_unique],
                {name: formulas[table, name] for name in info.columns if (table, name) in formulas},
                is_bookkeeping=table in bookkeeping or table not in plan.up,
                gets_rows=table in plan.reasons,
                is_typed=table in plan.up,
            )
        joins = [
            Join[Table | None]((key.child, own), (key.parent, theirs), closure.holds_ids(key))
            for key in plan.keys
            for own, theirs in zip(key.columns, key.parent_columns, strict=True)
        ]
        joins += [
            Join((heir, name), (table, name))
            for heir in plan.up
            for table in schema.tables[heir].inherits
            for name in schema.tables[table].columns
        ]
        self._masker = Masker(
            self._request.masks, self._key, shapes, joins, strict=self._request.mask_strict
        )

    def apply(self, frames: Frames, spool: Spool | None) -> Frames:
        if not self.has_key:
            self._notify(
                f"{KEY_VARIABLE} is not set, so a random key is used, and no other run will match"
            )
        self._masker.choose(frames, self._notify)
        return self._masker.apply(frames, spool)

    def masks_column(self, name: str) -> bool:
        treatment = self._masker.treatments.get((None, name))
        return bool(treatment and treatment.masks)

    def keeps_objects(self, table: Table, name: str) -> bool:
        """Whether the large objects that a column names are copied. No rule looks into them."""
        treatment, label = self._masker.treatments[table, name], self._masker.label((table, name))
        if not treatment.rules:
            self._notify(
                Incomplete(
                    f"the large objects of {label} are left out, as they cannot be masked. To copy "
                    f"them as they are, pass --mask {label}=keep"
                )
            )
        return bool(treatment.rules) and not treatment.masks

    def groups(self, groups: Sequence[Group], columns: Sequence[Column]) -> list[Group]:
        """The groups, with their values masked as they are in the sample's rows."""
        labels = []
        for index, column in enumerate(columns):
            texts = [group.values[index] for group in groups]
            if self.masks_column(column.name) and column.type.kind in NESTED:
                texts = ["(hidden)"] * len(texts)
            elif groups:
                texts = [
                    *self._masker.masked(None, replace(column, texts=texts, objects=None)).texts
                ]
            labels.append(texts)
        return [
            group._replace(values=v)
            for group, v in zip(groups, zip(*labels, strict=True), strict=True)
        ]

    @property
    def rules(self) -> dict[str, str]:
        """The rules that were given, and the rules that followed from them or from auto."""
        return self._masker.rules

    @property
    def for_a_recipe(self) -> dict[str, str]:
        """The rules to save in a recipe, with auto's choices spelt out for review."""
        if any(callable(mask.rule) for mask in self._request.masks):
            raise UsageError("a function cannot be saved in a recipe: drop save_recipe.")
        given = {mask.target: rule_name(mask.rule) for mask in self._request.masks}
        return given | self.rules if AUTO in given.values() else given

    def fingerprints(self, query: object) -> dict[str, str]:
        """Hashes by which --since tells whether the masks have changed since its last run."""
        digest = self._key.purpose("fingerprint").digest
        rules = sorted((mask.target, rule_name(mask.rule)) for mask in self._request.masks)
        parts = {"key": "", "rules": rules, "query": query}
        return {name: digest(repr(part))[:6].hex() for name, part in parts.items()}

    @contextmanager
    def naming_rules(self) -> Iterator[None]:
        """If the target refuses a row within the block, name the masks as a likely cause."""
        try:
            yield
        except OutputError as error:
            is_refused = isinstance(error.__cause__, DatabaseError) and hasattr(self, "_masker")
            used = self.rules.items() if is_refused else ()
            if not (rules := [f"{target}={rule}" for target, rule in used if rule != "keep"]):
                raise
            said = str(error.__cause__).lower()
            ranked = sorted(
                rules, key=lambda r: -sum(p in said for p in r.lower().partition("=")[0].split("."))
            )
            raise OutputError(
                f"{marked(error)}\n"
                f"A mask may be the cause, the likeliest first: {', '.join(ranked[:8])}"
            ) from None


def _declared(empty: Frame, scan: object) -> Frame:
    if not isinstance(scan, DerivedQueries) or not scan.knows_types:
        return empty
    types = map(scan.declared_type, range(len(empty.columns)))
    return replace(
        empty, columns=[replace(c, type=t) for c, t in zip(empty.columns, types, strict=True)]
    )

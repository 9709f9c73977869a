"""The masking step of a run."""

import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from dbsample.api.mask_shapes import sample_shape, subset_shapes
from dbsample.common.errors import OutputError, UsageError, marked
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.masking.applying import Applier
from dbsample.masking.keys import MaskKey
from dbsample.masking.masker import Masker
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
        shape = sample_shape(source, job)
        kept = {t: r for t, r in (earlier or {}).items() if not r.startswith("function")}
        masks = [*masks_of(kept), *self._request.masks]
        self._masker = Masker(masks, self._key, {None: shape}, [], strict=self._request.mask_strict)

    def plan_subset(self, source: Source, plan: "SubsetPlan", closure: "Closure") -> None:
        shapes, joins = subset_shapes(source, plan, closure)
        self._masker = Masker(
            self._request.masks, self._key, shapes, joins, strict=self._request.mask_strict
        )

    def apply(self, frames: Frames, spool: Spool | None) -> Frames:
        if not self.has_key:
            self._notify(
                f"{KEY_VARIABLE} is not set, so a random key is used, and no other run will match"
            )
        self._masker.choose(frames, self._notify)
        return Applier(self._masker).apply(frames, spool)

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
                    *Applier(self._masker)
                    .masked(None, replace(column, texts=texts, objects=None))
                    .texts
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

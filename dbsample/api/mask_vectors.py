"""What becomes of search vectors, which hold the words of other columns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from dbsample.common.errors import some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.pieces import Packed
from dbsample.data.spool import Spool
from dbsample.data.types import Kind
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import Constrained, Constraints, Refill
from dbsample.engines.base.definitions import Ddl, Definitions
from dbsample.engines.base.dialect import Table
from dbsample.masking.masker import Masker

_NAMED = 12

Frames = dict[Table | None, Frame]
Compute = Callable[[Table, str], Iterable[Sequence[str | None]]]  # a formula, a piece at a time


class Vectors:
    """Masking empties them. They are filled again where that can be done, and else named.

    A copy's formula or trigger does it exactly. Otherwise, and for the outputs that run no trigger,
    a subset's vectors are made from the masked columns whose words the real ones have.
    """

    def __init__(self, masker: Masker[Table | None], monitor: Monitor) -> None:
        self._masker, self._notify = masker, monitor.notify
        self._guesses: dict[tuple[Table | None, str], str] = {}

    def guess_formulas(self, catalog: Constrained, tables: Iterable[Table]) -> None:
        """Within the snapshot."""
        for table in tables:
            shape = self._masker.shapes[table]
            columns = [
                column.name
                for column in shape.empty.columns
                if column.type.kind in (Kind.TEXT, Kind.JSON) and column.name not in shape.vectors
            ]
            for name in (name for name in shape.vectors if columns and name not in shape.formulas):
                if formula := catalog.guess_formula(table, name, columns):
                    self._guesses[table, name] = formula

    def settled(
        self,
        real: Frames,
        final: Frames,
        constraints: Mapping[Table | None, Constraints],
        definitions: Definitions | None,
        compute: Compute,
        spool: Spool | None,
    ) -> Frames:
        masker, result = self._masker, dict(final)
        emptied, guessed, kept = [], [], []
        for table, name, old in self._filled(real):
            treatment, label = masker.treatments[table, name], masker.label((table, name))
            if not treatment.masks:
                kept += [] if treatment.is_given() else [label]
                continue
            if treatment.cases or (treatment.is_given() and treatment.rules[()] != "text"):
                continue
            is_exact = definitions and (
                (table, name) in definitions.computed
                or _add(constraints[table].refills.get(name), label, definitions)
            )
            if table and (formula := self._guesses.get((table, name))):
                with suppress(DatabaseError):  # as for a text with too many words
                    result[table] = _with(result[table], old, compute(table, formula), spool)
                    guessed += [] if is_exact else [label]
                    continue
            emptied += [] if is_exact else [label]
        self._report(emptied, guessed, kept)
        return result

    def _filled(self, real: Frames) -> Iterator[tuple[Table | None, str, Column]]:
        for table, frame in real.items():
            for column in frame.columns:
                if column.name in self._masker.shapes[table].vectors and any(column.texts):
                    yield table, column.name, column

    def _report(self, emptied: list[str], guessed: list[str], kept: list[str]) -> None:
        if guessed:
            self._notify(
                "these search vectors are made anew from the masked text of their rows, and may "
                f"differ from what the application would write: {some_of(guessed, _NAMED)}"
            )
        if emptied:
            self._notify(
                Incomplete(
                    "these search vectors are emptied, as it is not known what fills them: "
                    f"{some_of(emptied, _NAMED)}. Have the application index its rows anew"
                )
            )
        if kept:
            self._notify(
                Incomplete(
                    "these search vectors keep their real words, which may come from masked "
                    f"columns: {some_of(kept, _NAMED)}. To empty one, pass {option('--mask')} "
                    f"{kept[0]}=text"
                )
            )


def _with(
    frame: Frame, old: Column, pieces: Iterable[Sequence[str | None]], spool: Spool | None
) -> Frame:
    """The frame with new values in a column. What was NULL or empty stays so."""
    texts, olds = Packed(spool), iter(old.texts)
    for piece in pieces:
        texts.add_piece([real and new for new, real in zip(piece, olds, strict=False)])
    columns = [replace(c, texts=texts) if c.name == old.name else c for c in frame.columns]
    return replace(frame, columns=columns)


def _add(refill: Refill | None, label: str, definitions: Definitions) -> bool:
    """The statement goes before all triggers and rules, so that its UPDATE sets off none."""
    made = [(n, sql) for n, sql in enumerate(definitions.after) if isinstance(sql, Ddl)]
    triggers = {sql.oid for _, sql in made if sql.kind == "trigger"}
    if not (refill and triggers.issuperset(refill.triggers)):
        return False
    tables = (sql for sql in definitions.before if isinstance(sql, Ddl) and sql.kind == "table")
    table = next((sql for sql in tables if sql.oid == refill.table), None)
    place = next(n for n, sql in made if sql.kind in ("trigger", "rule"))
    definitions.after.insert(place, Ddl(refill.sql, "the search vector", label, part_of=table))
    return True

"""What becomes of search vectors, which hold the words of other columns."""

from collections.abc import Mapping

from dbsample.common.errors import some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Frame
from dbsample.engines.base.constraints import Constraints, Refill
from dbsample.engines.base.definitions import Ddl, Definitions
from dbsample.engines.base.dialect import Table
from dbsample.masking.masker import Masker

_NAMED = 12


def settle_vectors(
    masker: Masker[Table | None],
    real: Mapping[Table | None, Frame],
    constraints: Mapping[Table | None, Constraints],
    definitions: Definitions | None,
    monitor: Monitor,
) -> None:
    """Masking empties them. Have the copy fill those that it can, and name the others."""
    emptied, kept = [], []
    for table, frame in real.items():
        for name in masker.shapes[table].vectors if frame.length else ():
            treatment, label = masker.treatments[table, name], masker.label((table, name))
            refill = constraints[table].refills.get(name)
            if not any(frame.columns[frame.names.index(name)].texts):
                continue
            if not treatment.masks:
                kept += [] if treatment.is_given() else [label]
            elif treatment.is_given() and treatment.rules[()] != "text":
                continue
            elif not (
                definitions
                and ((table, name) in definitions.computed or _add(refill, label, definitions))
            ):
                emptied.append(label)
    if emptied:
        monitor.notify(
            Incomplete(
                "these search vectors are emptied, as the copy has no formula or trigger that "
                f"fills them: {some_of(emptied, _NAMED)}. Have the application index its rows anew"
            )
        )
    if kept:
        monitor.notify(
            Incomplete(
                "these search vectors keep their real words, which may come from masked columns: "
                f"{some_of(kept, _NAMED)}. To empty one, pass {option('--mask')} {kept[0]}=text"
            )
        )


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

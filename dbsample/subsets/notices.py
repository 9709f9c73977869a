"""What a user should know about how a subset was taken."""

from dbsample.common.privacy import hides_values
from dbsample.data.frame import Notify
from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.subsets.closure import Closure
from dbsample.subsets.plan import SubsetPlan

_WORTH_AN_INDEX = 1000  # rows
_INDEXES_NAMED = 10


def note_missing_indexes(
    source: SubsetSource, plan: SubsetPlan, closure: Closure, notify: Notify
) -> None:
    """Name the child keys that have no index, those of the largest tables first."""
    sought = [(key.child, key.columns) for key in plan.keys_to_children if not key.is_computed]
    links = (key for key in plan.keys if not key.declared and key.child in plan.reasons)
    sought += [(key.parent, key.parent_columns) for key in links]
    wanted = [at for at in dict.fromkeys(sought) if not closure.rows[at[0]].is_indexed_by(at[1])]
    partitioned = set(plan.schema.partitions.values())  # which cannot be indexed concurrently
    statements = []
    for table, columns in sorted(wanted, key=lambda w: -plan.schema.tables[w[0]].estimated_rows):
        rows = closure.rows[table]
        if rows.type_of(columns[0]).kind in (Kind.ARRAY, Kind.JSON):  # no plain index would help
            continue
        if rows.info.estimated_rows >= _WORTH_AN_INDEX or source.select(
            f"SELECT 1 FROM {rows.name} LIMIT 1 OFFSET {_WORTH_AN_INDEX - 1}"
        ):
            dialect = rows.dialect
            create = "CREATE INDEX" if table in partitioned else dialect.create_index
            name = dialect.quote("_".join([table.name, *columns])[:56] + "_idx")
            on = dialect.quote(table.name) if rows.info.visible else dialect.table_sql(table)
            statements.append(f"{create} {name} ON {on} ({rows.where.listed(columns)});")
    if len(statements) > _INDEXES_NAMED:
        statements[_INDEXES_NAMED:] = [f"and {len(statements) - _INDEXES_NAMED:,} more"]
    if statements:
        why = "some keys have no index, so their tables are read in full. To add the indexes:"
        notify("\n  ".join([why, *statements]))


def note_orphans(plan: SubsetPlan, closure: Closure, notify: Notify) -> None:
    for key, orphans in closure.orphans.items():
        some = f"{orphans.number:,} values of {plan.describe(key)}"
        example = "" if hides_values() else f", such as {', '.join(orphans.first)}"
        if plan.schema.tables[key.parent].hides_rows:
            notify(
                f"row-level security on {plan.label(key.parent)} hides from your role the parents "
                f"of {some}{example}"
            )
        else:
            notify(f"the source has orphans: {some} have no parent{example}")


def note_left_out(plan: SubsetPlan, notify: Notify) -> None:
    if left_out := len(plan.left_out):
        notify(
            f"{left_out} of {left_out + len(plan.up)} tables are left out; --app creates them all"
        )

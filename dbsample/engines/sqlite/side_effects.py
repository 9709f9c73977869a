"""Which other tables a statement would write, by its triggers and its foreign keys' actions."""

from collections.abc import Sequence
from contextlib import suppress

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table, ascii_lower
from dbsample.engines.sqlite.connection import SqliteConnection
from dbsample.engines.sqlite.schema import indexed_table


def other_tables_written(
    connection: SqliteConnection, dialect: Dialect, statements: Sequence[str], own: Sequence[Table]
) -> list[Table]:
    """All but `own` and their full-text indexes. The bytecode includes that of each trigger."""
    steps = [step for sql in statements for step in connection.run(f"EXPLAIN {sql}")]
    pages = {(step[4], step[3]) for step in steps if step[1] == "OpenWrite"}
    pages |= {(step[3], step[2]) for step in steps if step[1] == "Clear"}
    virtual = {step[5] for step in steps if step[1] == "VUpdate"}

    def is_written(table: Table) -> bool:
        """The bytecode names a virtual table by its address in memory."""
        with suppress(DatabaseError):  # its module may be missing
            deleting = connection.run(f"EXPLAIN DELETE FROM {dialect.table_sql(table)}")
            return any(step[1] == "VUpdate" and step[5] in virtual for step in deleting)
        return False

    allowed = {tuple(map(ascii_lower, table)) for table in own}
    written = set()
    for number, schema, _ in connection.run("PRAGMA database_list"):
        for name, page, sql in connection.run(
            f"SELECT tbl_name, rootpage, sql FROM {dialect.quote(schema)}.sqlite_master "
            "WHERE type = 'table' AND name <> 'sqlite_sequence'"
        ):
            table, owner = Table(schema, name), name if page else indexed_table(sql) or name
            if (ascii_lower(schema), ascii_lower(owner)) not in allowed and (
                (number, page) in pages if page else virtual and is_written(table)
            ):
                written.add(table)
    return sorted(written)

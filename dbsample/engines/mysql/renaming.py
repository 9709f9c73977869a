"""Tables that are filled under scratch names: renaming them into place, or undoing them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.mysql.connection import MysqlConnection

_IS_A_PARENT = ("1217", "1451", "3730")


class Swap(NamedTuple):
    """The three names, as SQL, by which a new table takes the place of an old one."""

    scratch: str
    final: str
    retired: str | None  # for the table that is replaced, if one is


def swap(connection: MysqlConnection, swaps: Sequence[Swap], notify: Notify) -> None:
    """Put the new tables in their places at once, and drop those that they replace."""
    steps = [
        step
        for new, final, old in swaps
        for step in ([(final, old), (new, final)] if old else [(new, final)])
    ]
    rename(connection, steps)
    if not (retired := ", ".join(each.retired for each in swaps if each.retired)):
        return
    try:
        with connection.settings({"foreign_key_checks": 1}):
            connection.run(f"DROP TABLE {retired}")
    except DatabaseError as error:
        if error.code in _IS_A_PARENT and _renamed_back(connection, steps):
            raise DatabaseError("a table that your role cannot see refers to it") from error
        notify(f"the replaced table is left as {retired}: {error}")


def rename(connection: MysqlConnection, steps: Sequence[tuple[str, str]]) -> None:
    connection.commit_by(f"RENAME TABLE {', '.join(f'{old} TO {new}' for old, new in steps)}")


@contextmanager
def undoing_on_failure(
    connection: MysqlConnection, undo: Callable[[MysqlConnection], object]
) -> Iterator[None]:
    """`undo` gets a second connection if the first is lost."""
    try:
        yield
    except OutcomeUnknown:  # the server may still be at work, and the next run tidies up
        raise
    except BaseException:
        with suppress(DatabaseError), ExitStack() as stack:
            if not connection.driver.open:
                connection.cancel()
                connection = stack.enter_context(connection.second_connection())
            undo(connection)
        raise


@contextmanager
def unseen() -> Iterator[None]:
    """A block that writes only scratch tables, so that even a lost COMMIT has changed nothing."""
    try:
        yield
    except OutcomeUnknown as error:
        raise DatabaseError(str(error.__cause__), code=error.code) from error


def _renamed_back(connection: MysqlConnection, steps: Sequence[tuple[str, str]]) -> bool:
    """A foreign key follows its parent to another name, and back."""
    try:
        rename(connection, [(new, old) for old, new in reversed(steps)])
    except OutcomeUnknown:
        raise
    except DatabaseError:
        return False
    return True

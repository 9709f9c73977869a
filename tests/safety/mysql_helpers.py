"""What the safety tests of MySQL and MariaDB share."""

import logging
import re
import secrets
from contextlib import contextmanager

import pytest

SERVERS = ["maria", "mysql80", "mysql84", "mysql9"]


def on(*names):
    """Run a test on these servers. Only MariaDB's is among the quick tests."""
    marked = [pytest.param(n, marks=[] if n == "maria" else pytest.mark.slow) for n in names]
    return pytest.mark.parametrize("engine", marked)


def name_of(db):
    return db.sqlalchemy_url.database


def run(db, *statements):
    with db.connect() as connection, connection.cursor() as cursor:
        for sql in statements:
            cursor.execute(sql)
    return db


def as_role(db, *grants):
    """The database for a new account. A grant without ON is for this database."""
    user = f"u{secrets.token_hex(5)}"
    on_it = [grant if " ON " in grant else f"{grant} ON {name_of(db)}.*" for grant in grants]
    account = f"{user}@'%'"
    run(db, f"CREATE USER {account}", *(f"GRANT {grant} TO {account}" for grant in on_it))
    return db.changed(username=user, password="")


def column(db, sql):
    return sorted(row[0] for row in db.run(sql))


def things(db):
    """The names of a database's tables, views, sequences, routines and triggers."""
    return column(
        db,
        "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() UNION "
        "SELECT routine_name FROM information_schema.routines WHERE routine_schema = DATABASE() "
        "UNION SELECT trigger_name FROM information_schema.triggers "
        "WHERE trigger_schema = DATABASE()",
    )


@contextmanager
def before_statement(pattern, action, skip=0):
    """Do something once, just before dbsample sends a statement. Gives all that it sends."""
    sent, left = [], [skip]

    class Watcher(logging.Handler):
        def emit(self, record):
            sent.append(sql := record.getMessage())
            if re.match(pattern, sql):
                left[0] -= 1
                if left[0] == -1:
                    action()

    logger, watcher = logging.getLogger("dbsample.sql"), Watcher()
    level = logger.level
    logger.addHandler(watcher)
    logger.setLevel(logging.DEBUG)
    try:
        yield sent
    finally:
        logger.removeHandler(watcher)
        logger.setLevel(level)

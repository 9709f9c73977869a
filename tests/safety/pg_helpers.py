"""Ordinary roles, and waiting for what another PostgreSQL session does."""

import secrets
import time
from contextlib import contextmanager

REPLACE = ("--if-exists", "replace", "--force")


@contextmanager
def role(*databases):
    """A role without rights, and each of the databases as it logs in to them."""
    name = f"plain_{secrets.token_hex(4)}"
    databases[0].run(f"CREATE ROLE {name} LOGIN PASSWORD 'open'")
    try:
        yield name, *(each.changed(username=name, password="open") for each in databases)
    finally:
        for each in databases:
            each.run(f"DROP OWNED BY {name} CASCADE")
        databases[0].run(f"DROP ROLE {name}")


def until(db, condition):
    for _ in range(400):
        if db.run(f"SELECT {condition}") == [(True,)]:
            return
        time.sleep(0.05)
    raise AssertionError(f"it never came true: {condition}")


def count(db, table):
    return db.run(f"SELECT count(*) FROM {table}")[0][0]

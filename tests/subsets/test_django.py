"""A Django project runs on a subset that one flag makes."""

import pytest

from tests.support.library import manage

pytestmark = pytest.mark.slow


def business_rows(db):
    tables = (name for name in db.tables() if name.startswith(("library_", "auth_user")))
    return sum(db.run(f"SELECT count(*) FROM {name}")[0][0] for name in tables)


@pytest.mark.parametrize("engine", ["pg", "lite"])
def test_it_runs_on_a_new_database_and_on_a_refreshed_one(db, empty, engine, cli):
    manage(db, "fill")
    command = ["library_loan", "-k", 15, "--seed", 1, "--app", "--db", db.url, "--into-db"]
    cli(*command, (target := empty(engine)).url).ok()
    assert business_rows(target) < business_rows(db) / 4
    manage(target, "check")
    manage(migrated := empty(engine), "migrate")
    migrated.run("UPDATE django_content_type SET app_label = app_label || 'x' WHERE id = 1")
    cli(*command, migrated.url, "--if-exists", "append").fails(1, "replace --force")
    cli(*command, migrated.url, "--if-exists", "replace", "--force").ok()
    manage(migrated, "check")

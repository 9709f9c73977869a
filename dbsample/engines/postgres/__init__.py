"""PostgreSQL: a server-side cursor, whose unwanted rows never leave the server."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="postgresql",
    package=__name__,
    prefix="Postgres",
    takes_tables=True,
    refreshes=True,
    schemes=(
        "postgresql",
        "postgres",
        "postgresql+psycopg",
        "postgresql+psycopg2",
        "postgresql+asyncpg",
    ),
    drivers=("psycopg",),
)

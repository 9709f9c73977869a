"""PostgreSQL: a server-side cursor, whose unwanted rows never leave the server."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="postgresql",
    package=__name__,
    prefix="Postgres",
    takes_tables=True,
    refreshes=True,
    schemes=(
        *(
            name + driver
            for name in ("postgresql", "postgres")
            for driver in ("", "+psycopg", "+psycopg_async", "+psycopg2", "+asyncpg")
        ),
        *("postgis", "pgsql", "psql", "timescale", "timescalegis"),  # of Rails and Django
    ),
    drivers=("psycopg",),
)

"""MySQL and MariaDB: an unbuffered result, whose unwanted rows are never decoded."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="mysql",
    package=__name__,
    prefix="Mysql",
    takes_tables=True,
    refreshes=True,
    schemes=(
        *(
            name + driver
            for name in ("mysql", "mariadb")
            for driver in ("", "+pymysql", "+mysqldb", "+aiomysql", "+asyncmy")
        ),
        *("mysql2", "trilogy", "mysqlgis", "mysql-connector"),  # of Rails and Django
    ),
    aliases=("mariadb",),
    drivers=("pymysql",),
)

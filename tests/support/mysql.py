"""Throwaway MariaDB and MySQL servers, and databases on them."""

import os
import secrets
import signal
from contextlib import contextmanager
from dataclasses import dataclass

import pymysql
from sqlalchemy import make_url

from tests.support import processes, releases
from tests.support.processes import (
    conda_program,
    find_program,
    free_port,
    server_folder,
    serving,
    set_up,
)

_SETTINGS = [
    "--character-set-server=utf8mb4",
    "--max-allowed-packet=128M",
    "--default-time-zone=+00:00",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-doublewrite=0",
]
_MARIADB_SETTINGS = ["--innodb-buffer-pool-size=2G", "--max-recursive-iterations=4000000000"]
_MYSQL_SETTINGS = [
    "--cte-max-recursion-depth=4000000000",
    "--innodb-flush-method=nosync",
    "--sync-binlog=0",
]


@dataclass(frozen=True)
class Mysql:
    url: str
    engine = "mysql"

    def changed(self, **parts):
        return Mysql(make_url(self.url).set(**parts).render_as_string(hide_password=False))

    def starting_with(self, sql):
        return self.changed(query={"init_command": sql}).url.replace("+", "%20")

    @property
    def port(self):
        return make_url(self.url).port or 3306

    @property
    def sqlalchemy_url(self):
        return make_url(self.url).set(drivername="mysql+pymysql")

    @property
    def is_mariadb(self):
        return "MariaDB" in self.run("SELECT VERSION()")[0][0]

    def connect(self, **options):
        login = make_url(self.url).translate_connect_args(username="user")
        mode = "ANSI_QUOTES,STRICT_ALL_TABLES"
        usual = {"autocommit": True, "sql_mode": mode, "ssl_disabled": True}
        return pymysql.connect(**login, **{**usual, **options})

    def run(self, sql):
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())

    def load(self, script):
        """With the engine's own client. That of MySQL 8.4 serves 8.0 and 9 too."""
        url = make_url(self.url)
        login = [f"-h{url.host}", f"-P{self.port}", f"-u{url.username}"]
        login += [f"-p{url.password}"] if url.password else []
        program = find_program("mariadb") if self.is_mariadb else conda_program("mysql84", "mysql")
        client = [program, "--no-defaults", "--max-allowed-packet=128M"]
        processes.feed([*client, *login, url.database], script)

    def tables(self):
        return {name for name, kind in self.run("SHOW FULL TABLES") if kind != "VIEW"}

    def answers(self):
        try:
            return self.run("SELECT 1")
        except pymysql.OperationalError:
            return False

    @contextmanager
    def database(self):
        name = f"dbsample_{secrets.token_hex(6)}"
        self.run(f"CREATE DATABASE {name}")
        try:
            yield self.changed(database=name)
        finally:
            self.run(f"DROP DATABASE {name}")


@contextmanager
def server():
    """The server of DBSAMPLE_TEST_MYSQL, else one in Docker, else one from local binaries."""
    if name := releases.in_place_of("maria"):
        with local_mysql_server(name) as started:
            yield started
    elif url := os.environ.get("DBSAMPLE_TEST_MYSQL"):
        yield Mysql(url).changed(drivername="mysql")
    elif processes.docker_answers():
        from testcontainers.community.mysql import MySqlContainer

        container = MySqlContainer("mariadb:10.11", root_password="unlocked")
        container = container.with_command([*_SETTINGS, *_MARIADB_SETTINGS])
        with processes.container_port(container, 3306) as port:
            yield Mysql(f"mysql://root:unlocked@127.0.0.1:{port}")
    else:
        with local_server() as started:
            yield started


def local_server(*flags):
    """MariaDB, or the MySQL that stands in for it."""
    name = releases.in_place_of("maria")
    return local_mysql_server(name, *flags) if name else _local_mariadb_server(*flags)


@contextmanager
def _local_mariadb_server(*flags):
    install, program = find_program("mariadb-install-db"), find_program("mariadbd")
    with server_folder() as folder:
        port, first = (
            free_port(),
            ["--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}"],
        )
        set_up(
            [install, *first, "--auth-root-authentication-method=normal", "--skip-test-db"], folder
        )
        place = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        started = Mysql(f"mysql://root@127.0.0.1:{port}")
        command = [program, *first, *place, *_SETTINGS, *_MARIADB_SETTINGS, *flags]
        with serving(command, folder, started.answers, signal.SIGKILL):
            yield started


@contextmanager
def local_mysql_server(name, *flags):
    """MySQL from the conda environment of this name, with its binary log on as by default."""
    program = conda_program(name, "mysqld")
    with server_folder() as folder:
        first = [program, "--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}"]
        settings, port = [*_SETTINGS, *_MYSQL_SETTINGS, *flags], free_port()
        set_up([*first, "--initialize-insecure", *settings], folder)
        place = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        started = Mysql(f"mysql://root@127.0.0.1:{port}")
        command = [*first, *place, "--mysqlx=OFF", *settings]
        with serving(command, folder, started.answers, signal.SIGKILL):
            yield started

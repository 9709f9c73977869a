"""A throwaway Trino on loopback, with tables in memory."""

import secrets
import signal
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec

from tests.support.processes import Unavailable, conda_program, free_port, server_folder, serving

_CONFIG = """
node.environment=test
node.bind-ip=127.0.0.1
node.internal-address=127.0.0.1
http-server.http.port={port}
http-server.log.enabled=false
discovery.uri=http://127.0.0.1:{port}
plugin.dir=plugin
query.max-memory-per-node=512MB
"""


@dataclass(frozen=True)
class Trino:
    port: int
    schema: str = "default"
    engine = "trino"

    @property
    def url(self):
        return f"trino://ann@127.0.0.1:{self.port}/memory/{self.schema}"

    def run(self, sql):
        from trino.dbapi import connect

        place = {"catalog": "memory", "schema": self.schema}
        with closing(connect("127.0.0.1", self.port, "ann", **place, max_attempts=1)) as connection:
            return [tuple(row) for row in connection.cursor().execute(sql).fetchall()]

    def answers(self):
        from trino.exceptions import Error, HttpError

        try:
            return self.run("SELECT count(*) FROM tpch.tiny.region")
        except (Error, HttpError):
            return False

    @contextmanager
    def database(self):
        name = f"dbsample_{secrets.token_hex(6)}"
        self.run(f"CREATE SCHEMA {name}")
        yield Trino(self.port, name)


@contextmanager
def local_server():
    java = conda_program("trino", "java")
    if not find_spec("trino"):
        raise Unavailable("the Python package trino is not installed")
    home = java.parents[1] / "opt" / "trino-server"
    with server_folder() as folder:
        started, catalogs = Trino(free_port()), folder / "etc" / "catalog"
        catalogs.mkdir(parents=True)
        (folder / "plugin").mkdir()
        for name in ("memory", "tpch"):
            (folder / "plugin" / name).symlink_to(home / "plugin" / name)
            (catalogs / f"{name}.properties").write_text(f"connector.name={name}")
        (folder / "config").write_text(_CONFIG.format(port=started.port))
        options = ["-Xmx1G", "-XX:+UseG1GC", "-XX:TieredStopAtLevel=1", "-Dconfig=config"]
        command = [java, *options, "-cp", home / "lib" / "*", "io.trino.server.TrinoServer"]
        with serving(command, folder, started.answers, signal.SIGKILL, seconds=180):
            yield started

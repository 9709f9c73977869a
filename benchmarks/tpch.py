"""TPC-H at scale 1. Its schema is `tpch/schema.sql` in the folder that DBSAMPLE_TEST_DATA names."""

import os
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.data import Databases
from benchmarks.measure import COMMAND
from tests.support import mysql, postgres


class Tpch:
    def __init__(self, databases: Databases) -> None:
        self._databases = databases
        self._schema = Path(
            os.environ.get("DBSAMPLE_TEST_DATA", ""), "tpch", "schema.sql"
        ).absolute()
        if not self._schema.exists():
            sys.exit(
                "Set DBSAMPLE_TEST_DATA to a folder with tpch/schema.sql, as CONTRIBUTING.md says."
            )

    @cached_property
    def postgres(self) -> Any:
        db = self._databases.enter_context(self._databases.postgres_server.database())
        psql = [postgres.binaries() / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", db.url]
        subprocess.run([*psql, "-f", self._schema], cwd=self._files, check=True)
        db.run("CHECKPOINT")
        return db

    @cached_property
    def mysql_server(self) -> Any:
        flags = [
            "--local-infile=1",
            "--innodb-buffer-pool-size=3G",
            "--innodb-redo-log-capacity=2G",
        ]
        return self._databases.enter_context(mysql.local_mysql_server("mysql84", *flags))

    @cached_property
    def mysql(self) -> Any:
        """MySQL wants a key to list its parent's columns, and loads fastest in key order."""
        db = self._databases.enter_context(self.mysql_server.database())
        script = self._schema.read_text()
        keys = dict(re.findall(r"alter table (\w+) add primary key(\(.*?\))", script))
        script = re.sub(r"references (\w+)", lambda key: key[0] + keys[key[1]], script)
        with db.connect(local_infile=True) as connection, connection.cursor() as cursor:
            cursor.execute("SET foreign_key_checks = 0, unique_checks = 0, sql_log_bin = 0")
            for table, sql in re.findall(r"(?m)^create table (\w+)(.*)\);$", script):
                cursor.execute(f"CREATE TABLE {table} {sql}, PRIMARY KEY {keys[table]})")
                cursor.execute(
                    f"LOAD DATA LOCAL INFILE '{self._files}/{table}.csv' INTO TABLE {table} "
                    "FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '\"' IGNORE 1 LINES"
                )
            for table, sql in re.findall(r"(?m)^alter table (\w+) .*?\), (add foreign.*);", script):
                cursor.execute(f"ALTER TABLE {table} {sql}")
            cursor.execute(f"ANALYZE TABLE {', '.join(keys)}")
        return db

    @cached_property
    def _files(self) -> Path:
        print("Building TPC-H ...", file=sys.stderr)
        folder = self._databases.folder / "tpch"
        generator = Path(COMMAND).with_name("tpchgen-cli")
        subprocess.run([generator, "csv", "-s", "1", f"--output-dir={folder}"], check=True)
        return folder

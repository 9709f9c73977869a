"""What the session's account may do. The catalog leaves out in silence what it may not see."""

import re
from collections import defaultdict

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.sql.create_table import unquoted

_NAME = r"""\*|`(?:[^`]|``)*`|"(?:[^"]|"")*"|\w+"""
_LINE = re.compile(rf"(GRANT|REVOKE) (.+?) ON ({_NAME})\.({_NAME}) (?:TO|FROM) ")
_ALL = "ALL PRIVILEGES"


class Grants:
    """The privileges of the account and of its active roles."""

    def __init__(self, connection: MysqlConnection) -> None:
        self._fold = connection.table_key
        self._global: set[str] = set()
        self._by_pattern: dict[str, set[str]] = defaultdict(set)
        self._by_table: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._revoked: dict[str, set[str]] = defaultdict(set)
        [[account]] = connection.run("SELECT CURRENT_USER()")
        self._quote = connection.dialect.quote
        self._account = "@".join(f"'{part}'" for part in account.rsplit("@", 1))
        try:
            lines = connection.run("SHOW GRANTS")
        except DatabaseError as error:
            if error.code != "1290":  # a server that runs without accounts
                raise
            lines, self._global = [], {_ALL}
        for (line,) in lines:
            if match := _LINE.match(line):
                self._add(*match.groups())

    def has(self, privilege: str, database: str = "", table: str = "") -> bool:
        """Whether the privilege is held: on the whole server, on a database, or on one table."""
        database = self._fold(database)
        held = self._global - self._revoked.get(database, set())
        for pattern, privileges in self._by_pattern.items():
            if database and re.fullmatch(pattern, database):
                held |= privileges
        held |= self._by_table.get((database, self._fold(table)), set())
        return privilege in held or _ALL in held

    def reads_only_columns(self, database: str, table: str) -> bool:
        held = self._by_table.get((self._fold(database), self._fold(table)), set())
        is_by_column = any(privilege.endswith("(columns)") for privilege in held)
        return is_by_column and not self.has("SELECT", database, table)

    def sees_routines(self, database: str) -> bool:
        return (
            self.has("SHOW_ROUTINE")
            or self.has("SELECT")
            or any(self.has(p, database) for p in ("EXECUTE", "ALTER ROUTINE", "CREATE ROUTINE"))
        )

    def statement(self, privileges: str, database: str = "", table: str = "") -> str:
        """The GRANT that gives the account these privileges."""
        where = ".".join(self._quote(part) if part else "*" for part in (database, table))
        return f"GRANT {privileges} ON {where} TO {self._account}"

    def _add(self, verb: str, listed: str, database: str, table: str) -> None:
        privileges = {each.strip() for each in re.sub(r"\(.*?\)", "(columns)", listed).split(",")}
        name = self._fold(unquoted(database))
        if verb == "REVOKE":
            self._revoked[name] |= privileges
        elif database == "*":
            self._global |= privileges
        elif table == "*":
            wildcards = {"%": ".*", "_": "."}
            parts = (wildcards.get(x) or re.escape(x[-1]) for x in re.findall(r"\\?.", name))
            self._by_pattern["".join(parts)] |= privileges
        else:
            self._by_table[name, self._fold(unquoted(table))] |= privileges

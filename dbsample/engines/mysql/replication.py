"""Whether a write to one server would show on another, as far as their roles can tell."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.mysql.connection import MysqlConnection

_VARIABLES = (
    "SHOW GLOBAL VARIABLES WHERE Variable_name IN ('server_id', 'server_uuid', 'read_only', "
    "'log_bin', 'log_bin_basename', 'gtid_mode', 'gtid_slave_pos', 'group_replication_group_name')"
)
_MARIADB_STATUS = (
    "SHOW GLOBAL STATUS WHERE Variable_name IN "
    "('Slave_running', 'Slaves_running', 'Slaves_connected', 'wsrep_cluster_state_uuid')"
)
_USUAL_LOGS = ("binlog", "mysql-bin", "mysql-bin-changelog")
_SEVERAL_CHANNELS = "3079"


@dataclass
class Role:
    """A server's part in replication. None stands for what the account may not see.

    A server is named by its UUID, or on MariaDB by its number.
    """

    number: str = ""
    uuid: str = ""
    cluster: str = ""
    has_log: bool = False
    seems_a_replica: bool = False
    is_receiving: bool = False
    primaries: set[str] | None = None
    origins: set[str] = field(default_factory=set)  # the others whose transactions it has applied
    has_replicas: bool | None = None
    replicas: set[str] = field(default_factory=set)

    @property
    def names(self) -> set[str]:
        return {self.number, self.uuid} - {""}


@dataclass(frozen=True)
class Server:
    """A server's identity. A source's also has the databases that its session reads."""

    place: tuple[str, ...]
    role: Role = field(default_factory=Role, compare=False)
    databases: set[str] = field(default_factory=set, compare=False)


def reaches(connection: MysqlConnection, source: Server, notify: Notify) -> bool:
    """Whether a write on this connection may show on another server. In doubt, it may."""
    if (verdict := _feeds(role_of(connection, with_replicas=True), source.role)) is not None:
        return verdict
    [[database]] = connection.run("SELECT DATABASE()")
    if database is None or database.lower() in {name.lower() for name in source.databases}:
        privilege = "SLAVE MONITOR" if connection.is_mariadb else "REPLICATION CLIENT"
        notify(
            "the source may be a replica of the target, and is taken for one, as these roles "
            f"cannot tell. If it is none, GRANT {privilege} ON *.* to the source's role, or give "
            "the target's database another name"
        )
    return True


def _feeds(target: Role, source: Role) -> bool | None:
    """Whether the source follows the target. None if it may, and neither account can tell."""
    if target.cluster and target.cluster == source.cluster:
        return True
    # A replica skips the changes that bear its own number.
    if not target.has_log or target.number == source.number or source.primaries == set():
        return False
    # A clone may have its original's names, but nothing is connected to it.
    if source.is_receiving and target.has_replicas is False:
        return False
    primaries = source.primaries or set()
    if target.names & primaries or target.replicas & (source.names | primaries):
        return True
    if target.names & source.origins:
        return True if source.seems_a_replica and target.uuid else None
    if not source.seems_a_replica or primaries or target.has_replicas is False:
        return False
    # The first server of a chain is among the origins of all that follow it.
    if source.origins and target.has_replicas is None and not target.seems_a_replica:
        return False
    return None


def role_of(connection: MysqlConnection, *, with_replicas: bool = False) -> Role:
    variables = dict(_rows(connection, _VARIABLES))
    role = Role(
        number=variables.get("server_id", ""),
        uuid=variables.get("server_uuid", ""),
        cluster=variables.get("group_replication_group_name", ""),
        has_log=variables.get("log_bin") == "ON",
        seems_a_replica=variables.get("read_only", "OFF") != "OFF",
    )
    if connection.is_mariadb:
        status = dict(_rows(connection, _MARIADB_STATUS))
        role.cluster = status.get("wsrep_cluster_state_uuid", "")
        role.is_receiving = status.get("Slave_running") == "ON"
        role.seems_a_replica |= status.get("Slaves_running", "0") != "0"
        role.has_replicas = status.get("Slaves_connected", "0") != "0"
        role.origins = set(re.findall(r"\d+-(\d+)-\d+", variables.get("gtid_slave_pos", "")))
    elif variables.get("gtid_mode", "OFF") != "OFF":
        for (executed,) in _rows(connection, "SELECT @@global.gtid_executed"):
            role.origins = set(re.findall(r"[0-9a-f-]{36}", executed))
    role.origins -= role.names
    _add_primaries(connection, role, variables.get("log_bin_basename", ""))
    if with_replicas and role.has_log:
        _add_replicas(connection, role)
    return role


def _add_primaries(connection: MysqlConnection, role: Role, own_log: str) -> None:
    shows = ["SHOW ALL SLAVES STATUS"] if connection.is_mariadb else ["SHOW REPLICA STATUS"]
    if (channels := _records(connection, *shows, "SHOW SLAVE STATUS")) is None:
        role.seems_a_replica |= not connection.is_mariadb and _applies_a_log(connection, own_log)
        return
    role.seems_a_replica = bool(channels)
    role.is_receiving = bool(channels) and all(c["replica_io_running"] == "Yes" for c in channels)
    primaries = {c.get("source_uuid") or c["source_server_id"] for c in channels}
    # 0 stands for a primary that the replica has not reached since it started.
    if "0" not in primaries:
        role.primaries = primaries


def _add_replicas(connection: MysqlConnection, role: Role) -> None:
    if (replicas := _records(connection, "SHOW REPLICAS", "SHOW SLAVE HOSTS")) is not None:
        role.has_replicas = role.has_replicas or bool(replicas)
        role.replicas = {each.get("replica_uuid") or each["server_id"] for each in replicas}


def _applies_a_log(connection: MysqlConnection, own_log: str) -> bool:
    """Any account may wait for a place in the primary's log. Only a replica gives an answer."""
    logs = dict.fromkeys([*_USUAL_LOGS, re.split(r"[/\\]", own_log)[-1]])
    waits = (f"SOURCE_POS_WAIT({connection.dialect.string(f'{x}.000001')}, 4, 0.001)" for x in logs)
    try:
        return connection.run(f"SELECT COALESCE({', '.join(waits)})") != [[None]]
    except DatabaseError as error:
        return error.code == _SEVERAL_CHANNELS


def _rows(connection: MysqlConnection, sql: str) -> list[Any]:
    with suppress(DatabaseError):
        return connection.run(sql)
    return []


def _records(connection: MysqlConnection, *spellings: str) -> list[dict[str, str]] | None:
    """The rows of the first spelling that the server knows, under today's names of its columns."""
    for sql in spellings:
        try:
            names, rows = connection.run_with_names(sql)
        except DatabaseError as error:
            if error.code == "1064":
                continue
            return None
        names = [n.lower().replace("master", "source").replace("slave", "replica") for n in names]
        return [dict(zip(names, row, strict=True)) for row in rows]
    return None

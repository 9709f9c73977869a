"""Which database a connection leads to, and whether another one's changes show in it.

It asks only what every role may ask. A standby and a clone both have their primary's system
identifier, so a database of the same descent counts as the primary until something disproves it.
"""

import json
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dbsample.common.messages import option
from dbsample.engines.postgres.connection import PostgresConnection

_NAME = "extract(epoch FROM pg_catalog.pg_postmaster_start_time()), pg_catalog.current_database()"
_DESCENT = f"""
SELECT {_NAME}, d.oid, {{system}}, pg_catalog.pg_is_in_recovery(),
  EXISTS (SELECT subname FROM pg_catalog.pg_subscription WHERE subdbid = d.oid)
FROM pg_catalog.pg_database d WHERE datname = pg_catalog.current_database()"""
_SYSTEM = "(pg_catalog.pg_control_system()).system_identifier"
# Without pg_read_all_stats, a role sees that there is a receiver but not its timeline.
_REPLAY = """
SELECT pg_catalog.pg_last_wal_replay_lsn() - '0/0', count(*) > 0, max(received_tli)
FROM pg_catalog.pg_stat_wal_receiver"""
_CHECKPOINT = "SELECT timeline_id FROM pg_catalog.pg_control_checkpoint()"
_SENDS = "EXISTS (SELECT FROM pg_catalog.pg_stat_replication)"
_WRITING = f"""
SELECT pg_catalog.pg_current_wal_insert_lsn() - '0/0',
  left(pg_catalog.pg_walfile_name(pg_catalog.pg_current_wal_insert_lsn()), 8),
  pg_catalog.pg_last_wal_replay_lsn() IS NOT NULL, {_SENDS},
  EXISTS (SELECT FROM pg_catalog.pg_replication_slots WHERE slot_type = 'physical')"""
_SUBSCRIBED = """
SELECT (SELECT json_agg(subslotname) FROM pg_catalog.pg_subscription WHERE subdbid = {oid}),
  (SELECT json_agg(format('%I.%I', nspname, relname)) FROM pg_catalog.pg_subscription_rel
   JOIN pg_catalog.pg_class c ON c.oid = srrelid
   JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace)"""
_PUBLISHED = f"""
SELECT (SELECT json_agg(slot_name) FROM pg_catalog.pg_replication_slots
   WHERE database = pg_catalog.current_database()),
  (SELECT json_agg(format('%I.%I', schemaname, tablename)) FROM pg_catalog.pg_publication_tables),
  {_SENDS}"""
_IF_IT_IS_NOT = (
    f"If it is not, write to a new database on its server, or write a script with {option('-o')}"
)


class Replay(NamedTuple):
    """How far a standby has come. Zero stands for what the server does not tell."""

    position: int = 0
    is_streaming: bool = False
    timeline: int = 0  # of its stream
    least_timeline: int = 0  # of its last checkpoint, which may lag


class Feed(NamedTuple):
    """The replication slots and the tables at one end of logical replication."""

    slots: frozenset[str]
    tables: frozenset[str]

    @classmethod
    def of(cls, slots: str | None, tables: str | None) -> "Feed":
        return cls(*(frozenset(json.loads(names or "[]")) for names in (slots, tables)))


@dataclass(frozen=True)
class Identity:
    """Equal for one database, by whatever address, as a server's start time is unique."""

    started: str
    name: str
    address: tuple[str, int] = field(compare=False)
    oid: str | None = field(default=None, compare=False)
    system: str | None = field(default=None, compare=False)
    replay: Replay | None = field(default=None, compare=False)  # of a standby
    feed: Feed | None = field(default=None, compare=False)  # of a subscriber

    def may_be_a_copy_of(self, other: "Identity") -> bool:
        if self.system and other.system:
            return (self.system, self.oid) == (other.system, other.oid)
        return (self.name, self.oid) == (other.name, other.oid)


def identify(connection: PostgresConnection) -> Identity:
    address = connection.info.host, connection.info.port
    rows = connection.ask(_DESCENT.format(system=_SYSTEM))
    if not (rows := rows or connection.ask(_DESCENT.format(system="NULL"))):
        [[started, name]] = connection.run(f"SELECT {_NAME}")  # on a compatible server
        return Identity(started, name, address)
    [[started, name, oid, system, is_standby, subscribes]] = rows
    identity = Identity(started, name, address, oid, system)
    if is_standby == "t":
        [[position, streams, timeline]] = connection.ask(_REPLAY) or [[0, "f", 0]]
        [[least]] = connection.ask(_CHECKPOINT) or [[0]]
        replay = Replay(int(position or 0), streams == "t", int(timeline or 0), int(least))
        identity = replace(identity, replay=replay)
    if subscribes == "t":
        [feed] = connection.run(_SUBSCRIBED.format(oid=oid))
        identity = replace(identity, feed=Feed.of(*feed))
    return identity


def reaches(target: PostgresConnection, own: Identity, source: Identity) -> bool:
    """Whether a write on `target`, whose identity is `own`, may show in the source."""
    if own == source:
        return True
    if own.may_be_a_copy_of(source):
        if own.address == source.address:  # It has restarted or failed over since it was read.
            return True
        if source.replay and _may_be_the_primary(target, source.replay):
            return True
    return source.feed is not None and _may_be_the_publisher(target, source.feed)


def _may_be_the_primary(target: PostgresConnection, standby: Replay) -> bool:
    if rows := target.ask(_WRITING):
        [[position, in_hex, has_recovered, sends, has_slots]] = rows
        timeline = int(in_hex, 16)
        if int(position) < standby.position or timeline < standby.least_timeline:
            return False
        if standby.is_streaming:
            if standby.timeline not in (0, timeline):
                return False
            if sends == "t":
                return True
            # The standby streams from another server. That one may in turn be cut off from this
            # one just now, so there must also be a sign that this one was restored or promoted.
            was_restored = has_recovered == "t" or timeline > standby.least_timeline > 0
            if was_restored and has_slots == "f":
                return False
    target.monitor.notify(
        "the source is a standby, and the target is taken for its primary, as nothing shows it to "
        f"be a clone. {_IF_IT_IS_NOT}"
    )
    return True


def _may_be_the_publisher(target: PostgresConnection, subscribed: Feed) -> bool:
    [[slots, tables, sends]] = target.run(_PUBLISHED)
    published = Feed.of(slots, tables)
    if published.slots & subscribed.slots:
        return True
    # Changes can come by way of another subscriber or, from PostgreSQL 16, of a standby.
    has_followers = published.slots or (sends == "t" and target.version >= 160_000)
    if not (has_followers and published.tables & subscribed.tables):
        return False
    target.monitor.notify(
        "the target publishes tables that the source subscribes to, so it is taken to feed the "
        f"source by way of another server. {_IF_IT_IS_NOT}"
    )
    return True

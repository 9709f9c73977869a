"""MySQL 8.0, 8.4, 9 and MariaDB take each other's subsets and samples, and name each loss."""

import secrets
from itertools import permutations

import pytest

import dbsample
from dbsample import ToTable
from tests.safety.mysql_helpers import SERVERS, run, things
from tests.support import public

pytestmark = pytest.mark.slow

COMMON = r"""
CREATE TABLE maker (
  id int AUTO_INCREMENT PRIMARY KEY, code varchar(9), KEY (code), born year, doc json, bits bit(3),
  area geometrycollection, seen timestamp(3) NULL DEFAULT current_timestamp(3)
  ON UPDATE current_timestamp(3),
  secret int INVISIBLE, bio text, FULLTEXT (bio), ratio float,
  CHECK (ratio > 0)) COMMENT 'it''s ENGINE=x';
CREATE TABLE part (
  id int PRIMARY KEY, maker varchar(9), whole int, price decimal(9, 2) DEFAULT -1.5,
  taxed decimal(12, 3) AS (price * 1.2) STORED, size enum('s', 'm''s') DEFAULT 's', CHECK (id < 99),
  FOREIGN KEY (maker) REFERENCES maker (code),
  FOREIGN KEY (whole) REFERENCES part (id) ON DELETE CASCADE);
CREATE TABLE visit (id int, day date) PARTITION BY RANGE (year(day))
  (PARTITION early VALUES LESS THAN (2020), PARTITION late VALUES LESS THAN MAXVALUE);
INSERT INTO maker (code, born, doc, bits, area, bio, ratio) VALUES ('é', 1999,
  '{"b": 0.12345678901234567890123, "a": 1}', 5,
  ST_GeomFromText('GEOMETRYCOLLECTION(POINT(1 2))'), 'x', 0.1);
INSERT INTO part (id, maker, whole) VALUES (1, 'é', NULL), (2, 'é', 1);
INSERT INTO visit VALUES (1, '2019-01-01'), (2, '2021-01-01');
CREATE FUNCTION label(n int) RETURNS varchar(9) DETERMINISTIC RETURN concat('#',
  CAST(n AS char(5)));
CREATE PROCEDURE visited(IN at_time datetime(6)) INSERT INTO visit (id, day) VALUES (3,
  date(at_time));
CREATE VIEW labels AS SELECT label(id) AS label, if(price > 0, 'a', 'b') AS sign FROM part;
CREATE TRIGGER noted AFTER INSERT ON part FOR EACH ROW CALL visited(now(6))"""
OF_MARIADB = """
CREATE SEQUENCE ticket;
CREATE TABLE own (
  id uuid PRIMARY KEY DEFAULT uuid(), ip inet6, note text DEFAULT 'x',
  n int DEFAULT nextval(ticket),
  day date DEFAULT curdate(), packed text COMPRESSED, url text, UNIQUE (url), KEY idle (n) IGNORED,
  filled varchar(9) AS (nvl2(url, 'y', 'n')), shown varchar(40) AS (to_char(day, 'YYYY')),
  CHECK (n > 0));
CREATE TABLE kept (id int PRIMARY KEY, own uuid REFERENCES own (id)) WITH SYSTEM VERSIONING;
CREATE TABLE plain (id int) ENGINE Aria;
INSERT INTO own (ip, url, packed) VALUES ('::1', 'u', 'p');
INSERT INTO kept SELECT 1, id FROM own;
INSERT INTO plain VALUES (1);
CREATE VIEW odd AS SELECT json_detailed(doc) AS doc, to_char(seen, 'YYYY') AS seen FROM maker;
CREATE TRIGGER oddly BEFORE INSERT ON visit FOR EACH ROW SET NEW.id = nextval(ticket)"""
OF_MYSQL = """
CREATE TABLESPACE {space};
CREATE TABLE own (
  id binary(16) PRIMARY KEY DEFAULT (uuid_to_bin(uuid())), note text DEFAULT ('x'), n int,
  tags json,
  place point SRID 4326, shown char(36) AS (bin_to_uuid(id)), filled int AS (n + 1) NOT NULL,
  KEY idle (n) INVISIBLE, UNIQUE lowered ((n * 2)), KEY many ((CAST(tags AS unsigned ARRAY))),
  CONSTRAINT unheeded CHECK (n < 0) NOT ENFORCED) TABLESPACE {space};
INSERT INTO own (n, tags, place) VALUES (1, '[1]', ST_GeomFromText('POINT(1 2)', 4326));
CREATE VIEW odd AS SELECT bin_to_uuid(id) AS id FROM own;
CREATE TRIGGER oddly BEFORE INSERT ON visit FOR EACH ROW SET NEW.id = 1 MEMBER OF ('[1]')"""
LOST_ON_MYSQL = [
    *("the default of own.n", "the formula of own.shown", "the formula of own.filled"),
    *("unique index url of own",),
    *("the rule COMPRESSED of own.packed", "the type of own.id", "the type of own.ip"),
    *("the type of kept.own", "the option WITH SYSTEM VERSIONING", "the option ENGINE=Aria"),
    *("sequence ticket", "trigger oddly", "view odd"),
]
LOST_ON_MARIADB = [
    *("the default of own.id", "the formula of own.shown", "constraint unheeded of own"),
    *("unique index lowered of own", "index many of own", "the rule SRID 4326 of own.place"),
    *("the rule NOT NULL of own.filled", "trigger oddly", "view odd"),
]


def rows(db, table):
    return sorted(db.run(f"SELECT * FROM {table}"), key=repr)


@pytest.mark.parametrize("origin", SERVERS)
def test_a_demanding_schema(empty, origin):
    own = OF_MARIADB if origin == "maria" else OF_MYSQL.format(space=f"s{secrets.token_hex(6)}")
    lenient = [] if origin in ("maria", "mysql80") else ["SET restrict_fk_on_non_standard_key = 0"]
    source = run(empty(origin), *lenient, *f"{COMMON};{own}".split(";"))
    tables = sorted(source.tables() - {"ticket"})
    whole = dbsample.subset("part", db=source.url, app=True, whole=tables)
    related = dbsample.subset("part", db=source.url)
    for destination in SERVERS:
        app, some = empty(destination), empty(destination)
        taken = dbsample.subset("part", db=source.url, app=True, whole=tables, into_db=app.url)
        related.write_db(some.url)
        expected = {(True, False): LOST_ON_MYSQL, (False, True): LOST_ON_MARIADB}.get(
            (origin == "maria", destination == "maria"), []
        )
        lost = [loss for loss in taken.not_carried_over if "of plain" not in loss or "Aria" in loss]
        assert [x for x in expected if not any(loss.startswith(x) for loss in lost)] == []
        assert [x for x in lost if not x.startswith(tuple(expected))] == []
        assert not [notice for notice in taken.notices[1:] if "not carried over: view" in notice]
        for table in tables:
            dbsample.sample(table, db=source.url, to=ToTable(f"{table}_sample", some.url))
            assert rows(app, table) == rows(some, f"{table}_sample") == rows(source, table)
        assert rows(some, "part") == rows(source, "part")
        app.run("INSERT INTO part (id, maker) VALUES (3, 'é')")
        assert (len(rows(app, "visit")), rows(app, "labels")[2]) == (3, ("#3", "b"))
    assert len(whole.tables) == len(tables)


def test_vectors_go_to_older_servers_as_bytes(empty):
    source = run(
        empty("mysql9"), "CREATE TABLE t (v vector(2))", "INSERT INTO t SELECT to_vector('[1, 2]')"
    )
    for target in map(empty, SERVERS):
        dbsample.subset("t", db=source.url, into_db=target.url)
        dbsample.sample("t", db=source.url, to=ToTable("u", target.url))
        for name in "tu":
            assert target.run(f"SELECT hex(v) FROM {name}") == [("0000803F00000040",)]


@pytest.mark.parametrize(("name", "root"), [("sakila", "rental"), ("chinook-mysql", "Invoice")])
def test_public_databases_go_round_all_servers(request, empty, name, root):
    first = public.load(request, name)
    copies = {"maria": first}
    for origin, destination in permutations(SERVERS, 2):
        source, target = copies[origin], empty(destination)
        taken = dbsample.subset(root, 20, db=source.url, seed=1, app=True, into_db=target.url)
        assert (taken.not_carried_over, things(target)) == ([], things(first))
        assert len(rows(target, root)) >= 20
        assert set(rows(target, root)) <= set(rows(first, root))
        copies.setdefault(destination, target)

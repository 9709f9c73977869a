"""Tables of the values that exporters get wrong."""

from itertools import zip_longest

POSTGRES_TYPES = """
CREATE TYPE mood AS ENUM ('sad', 'it''s ok');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN code AS varchar(5) CHECK (VALUE <> 'no')"""

# Each column's type, and its values in SQL. Short columns are filled up with NULL.
POSTGRES = {
    "words": (
        "text",
        "''", "'a,b'", """'say "hi"'""", r"E'one\r\ntwo\t'", "' é😀 '", r"'\.'",
        r"'\N'", "'NULL'",
    ),
    "formula": ("text", "'=1+1'", "'007'", "'-x'", "'@a'", "'_x0041_'", r"E'\x1b[2J'"),
    "nothing": ("integer",),
    "whole": ("bigint", "9223372036854775807", "-9223372036854775808", "0", "-5"),
    "wide": ("numeric(50,20)", "123456789012345678901234567890.12345678901234567890", "-1e-20"),
    "price": ("numeric(10,2)", "1.10", "-99999999.99", "0"),
    "free": ("numeric", "'NaN'", "1.500", "1e40"),
    "dbl": ("double precision", "'NaN'", "'Infinity'", "'-Infinity'", "0.1::float + 0.2", "5e-324"),
    "flt": ("real", "0.1", "3.4028235e38"),
    "yes": ("boolean", "true", "false"),
    "day": ("date", "'2024-02-29'", "'0001-01-01'", "'9999-12-31'", "'1900-02-28'"),
    "far": ("date", "'infinity'", "'-infinity'", "'0044-03-15 BC'", "'10000-01-01'"),
    "moment": ("timestamp", "'2024-02-29 12:00:00.000001'", "'1969-12-31 23:59:59'"),
    "zoned": ("timestamptz", "'2024-06-01 12:00:00.5+05:45'", "'1960-01-01 00:00:00-08'"),
    "clock": ("time", "'23:59:59.999999'", "'00:00'"),
    "midnight": ("time", "'24:00:00'"),
    "clock_tz": ("timetz", "'12:00+05:45'"),
    "months": ("interval", "'14 months -3 days 04:05:06.7'"),
    "span": ("interval", "'-794 hours'", "'2 days 00:00:00.000001'", "'0'"),
    "bin": ("bytea", r"'\x00ff0a'", "''"),
    "doc": ("json", "'null'", """E'{"b": 1,\\n "a": 1.10000000000000000001}'""", """'"s"'"""),
    "docb": ("jsonb", """'{"a": [1, null, 12345678901234567890123]}'""", "'null'"),
    "ints": ("integer[]", "'{1,NULL,3}'", "'{}'"),
    "grid": ("integer[]", "'{{1,2},{3,4}}'", "'[0:1]={5,6}'"),
    "texts": ("text[]", r"""ARRAY['a,b', '', 'NULL', NULL, 'q"\']"""),
    "moods": ("mood[]", "ARRAY['sad', 'it''s ok']::mood[]"),
    "feeling": ("mood", "'it''s ok'"),
    "short": ("code", "'abc'"),
    "both": ("pair", "ROW(1, 'a b')"),
    "stretch": ("int4range", "'[1,5)'", "'empty'"),
    "uid": ("uuid", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"),
    "net": ("inet", "'192.0.2.1/24'"),
    "bits": ("bit(3)", "B'101'"),
    "padded": ("character(4)", "'a'"),
    "sorted": ('varchar(7) COLLATE "POSIX"', "'x'"),
}  # fmt: skip


def create(db, columns, table="awkward"):
    """Make the table, with a first column `n` that numbers its rows."""
    quote = "`" if db.engine == "mysql" else '"'
    declared = ", ".join(f"{quote}{name}{quote} {column[0]}" for name, column in columns.items())
    db.run(f"CREATE TABLE {table} (n INTEGER, {declared})")
    rows = zip_longest(*(column[1:] for column in columns.values()), fillvalue="NULL")
    for number, row in enumerate(rows):
        db.run(f"INSERT INTO {table} VALUES ({number}, {', '.join(row)})")


def create_in_postgres(pg):
    pg.run(POSTGRES_TYPES)
    create(pg, POSTGRES)

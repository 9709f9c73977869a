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

MYSQL = {
    "words": ("text", "''", "'a,b'", r"""'say "hi"\\'""", r"'one\r\ntwo\Z'", "' é😀 '", r"'a\0b'"),
    "latin": ("varchar(5) CHARACTER SET latin1 COLLATE latin1_bin", "'é€'"),
    "nothing": ("int",),
    "huge": ("bigint unsigned", "18446744073709551615", "0"),
    "small": ("tinyint", "-128", "127"),
    "filled": ("mediumint(5) unsigned zerofill", "42"),
    "wide": ("decimal(50,20)", "123456789012345678901234567890.12345678901234567890", "-1e-20"),
    "dbl": ("double", "0.1e0 + 0.2e0", "1.7976931348623157e308", "3"),
    "flt": ("float", "37.774929", "16777216", "3.4028234663852886e38"),
    "day": ("date", "'2024-02-29'", "'1000-01-01'"),
    "zero": ("date", "'0000-00-00'", "'2024-00-00'"),
    "moment": ("datetime(6)", "'2024-02-29 12:00:00.000001'", "'9999-12-31'"),
    "never": ("datetime", "'0000-00-00 00:00:00'"),
    "stamp": ("timestamp(3) NULL", "'2024-06-01 12:00:00.5'"),
    "span": ("time(1)", "'-794:00:00'", "'838:59:59'", "'-00:00:00.5'", "'00:00'"),
    "yr": ("year", "2155"),
    "bits": ("bit(64)", "18446744073709551615", "5"),
    "bin": ("varbinary(9)", "X'00ff0a'", "''"),
    "doc": ("json", "'null'", """'{"b": 1, "a": 1.10000000000000000001}'"""),
    "feeling": ("enum('sad','it''s ok')", "'it''s ok'"),
    "several": ("set('a','b')", "'a,b'", "''"),
    "place": ("point", "POINT(1, 2)"),
}
MARIADB = {
    "longest": ("time(1)", "'838:59:59.9'"),
    "uid": ("uuid", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"),
}

DUCKDB = {
    "words": ("VARCHAR", "''", "'a,b'", r"E'one\r\ntwo'", "' é😀 '", "'a' || chr(0) || 'b'"),
    "nothing": ("INTEGER",),
    "huge": ("UBIGINT", "18446744073709551615"),
    "vast": ("HUGEINT", "170141183460469231731687303715884105727", "-1"),
    "wide": ("DECIMAL(38,20)", "'123456789012345678.12345678901234567890'", "-0.5"),
    "dbl": ("DOUBLE", "'nan'", "'inf'", "'-inf'", "0.1::DOUBLE + 0.2::DOUBLE"),
    "flt": ("FLOAT", "0.1"),
    "yes": ("BOOLEAN", "true", "false"),
    "far": ("DATE", "'infinity'", "'0044-03-15 (BC)'"),
    "endless": ("TIMESTAMP", "'-infinity'", "'294246-01-01'"),
    "nanos": ("TIMESTAMP_NS", "'2024-02-29 12:00:00.123456789'", "'2024-01-01'"),
    "tick": ("TIME_NS", "'12:00:00.123456789'"),
    "zoned": ("TIMESTAMPTZ", "'2024-06-01 12:00:00.5+05:45'"),
    "months": ("INTERVAL", "'14 months -3 days 04:05:06.7'"),
    "span": ("INTERVAL", "to_hours(-794)"),
    "bin": ("BLOB", r"'\x00\xFFa'", "''"),
    "doc": ("JSON", "'null'", """'{"a": 1.10000000000000000001}'"""),
    "texts": ("VARCHAR[]", r"""['a,b', '', 'NULL', NULL, 'q"\''']""", "[]"),
    "moods": ("ENUM('sad', 'ok')[]", "['ok', NULL]"),
    "record": ("STRUCT(a INTEGER[], b BLOB)", r"{a: [1, NULL], b: '\xFF'}", "{a: NULL, b: NULL}"),
    "lookup": ("MAP(VARCHAR, DECIMAL(4,1))", "MAP {'a': 1.5, 'b': NULL}"),
    "uid": ("UUID", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"),
    "bits": ("BIT", "'101'"),
}

SQLITE = {
    "words": ("TEXT", "''", "'a,b'", "'a' || char(13, 10)", "' é😀 '", "'a' || char(0) || 'b'"),
    "broken": ("TEXT", "CAST(x'61ff' AS TEXT)", "'fine'"),
    "nothing": ("INTEGER",),
    "mixed": ("", "1", "0.1", "'1'", "x'00ff'", "''"),
    "mistyped": ("INTEGER", "1", "'n/a'"),
    "whole": ("INTEGER", "9223372036854775807", "-9223372036854775808"),
    "price": ("NUMERIC(10,2)", "1.1", "3"),
    "overlong": ("NUMERIC(3,1)", "12345.678"),
    "dbl": ("REAL", "0.1 + 0.2", "9e999", "1e-300"),
    "yes": ("BOOLEAN", "1", "0"),
    "moment": ("DATETIME", "'2024-02-29 12:00:00'", "'2024-02-29T12:00:00.5'"),
    "vague": ("DATE", "'2024-02-30'", "'soon'"),
    "bin": ("BLOB", "x'00ff0a'", "x''"),
    "doc": ("JSON", "'null'", """'{"a": 1.10000000000000000001}'"""),
}

_TABLES = {"postgresql": POSTGRES, "mysql": MYSQL, "duckdb": DUCKDB, "sqlite": SQLITE}


def create(db):
    """Make the table `awkward`, with a first column `n` that numbers its rows."""
    columns = _TABLES[db.engine]
    if columns is POSTGRES:
        db.run(POSTGRES_TYPES)
    if columns is MYSQL and db.is_mariadb:
        columns = MYSQL | MARIADB
    declared = ", ".join(f'"{name}" {column[0]}' for name, column in columns.items())
    db.run(f"CREATE TABLE awkward (n INTEGER, {declared})")
    rows = zip_longest(*(column[1:] for column in columns.values()), fillvalue="NULL")
    for number, row in enumerate(rows):
        db.run(f"INSERT INTO awkward VALUES ({number}, {', '.join(row)})")

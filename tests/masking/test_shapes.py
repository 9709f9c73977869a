"""What masking learns from the schema."""

import pytest

import dbsample
from dbsample.api import masks
from dbsample.data.types import Kind
from dbsample.masking.allowed import Conditions
from dbsample.masking.shapes import Span
from dbsample.sql.lexer import Syntax

slow = pytest.mark.slow
_COUNTER = {"postgresql": "serial", "mysql": "int AUTO_INCREMENT", "sqlite": "integer"}


def points(*values):
    return [Span(value, value, True, True) for value in values]


@pytest.fixture
def shape_of(monkeypatch):
    """The shape that a run gives to its masker."""
    seen, masker = [], masks.Masker
    monkeypatch.setattr(masks, "Masker", lambda *a, **k: seen.append(a[2]) or masker(*a, **k))

    def shape(db, table, take=dbsample.subset):
        take(table, db=db.url, mask="*=keep")
        return next(each for each in seen[-1].values() if table in each.names)

    return shape


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        (
            "((a)::text = ANY ((ARRAY['x'::character varying, 'it''s'::text])::text[]))",
            {"a": points("x", "it's")},
        ),
        ("(`a` in (_utf8mb4'x',_utf8mb4'y'))", {"a": points("x", "y")}),
        ("a IS NULL OR a = 'x' OR A = 'y'", {"a": points("x", "y")}),
        (
            "(a = 'x' AND b > 0) OR (a = 'y' AND b IS NULL)",
            {"a": points("x", "y"), "b": [Span("0", None, False)]},
        ),
        ("a BETWEEN -1.5 AND 10 AND 9 > a AND b <> 3", {"a": [Span("-1.5", "9", True, False)]}),
        (
            "(a >= '2020-01-01 00:00:00'::timestamp(3) without time zone)",
            {"a": [Span("2020-01-01 00:00:00")]},
        ),
        ("a = 'x' OR b = 'y'", {}),
        ("a NOT IN ('x')", {}),
        ("NOT (a = 'x')", {}),
        ("length(a) = 5", {}),
        ("a - 1 > 0", {}),
        ("a < b", {}),
        ("CASE WHEN b = 1 AND a = 2 AND b = 1 THEN 0 ELSE 1 END", {}),
        (f"{'(b = 1 OR ' * 500}a = 1{')' * 500}", {}),
    ],
)
def test_a_condition_tells_no_more_than_it_demands(sql, expected):
    assert Conditions("ab", Syntax(backticks=True)).allowed(sql) == expected


@pytest.mark.parametrize(
    "engine", ["lite", pytest.param("pg", marks=slow), pytest.param("maria", marks=slow)]
)
@pytest.mark.parametrize("take", [dbsample.sample, dbsample.subset])
def test_each_engine_tells_keys_codes_and_bounds(request, shape_of, engine, take):
    db = request.getfixturevalue(engine)
    db.run("CREATE TABLE ward (code int PRIMARY KEY)")
    db.run(
        f"""CREATE TABLE stay (id {_COUNTER[db.engine]} PRIMARY KEY, ward int,
        via varchar(9) DEFAULT 'now' CHECK (via IN ('café', 'it''s')), nights int, note text,
        made timestamp DEFAULT CURRENT_TIMESTAMP, CONSTRAINT short CHECK (nights BETWEEN 1 AND 30),
        FOREIGN KEY (ward) REFERENCES ward (code))"""
    )
    shape = shape_of(db, "stay", take)
    assert (list(shape.primary_key), shape.counters, shape.stamped) == (["id"], {"id"}, {"made"})
    assert shape.references == {"ward": ("ward", "code")}
    assert shape.codes == {"via": ["café", "it's"]}
    assert shape.bounds == {"nights": [Span("1", "30", True, True)]}
    assert set(shape.checked) == {"via", "nights"}


@slow
def test_duckdb_tells_what_it_has(duck, shape_of):
    duck.run(
        """CREATE SEQUENCE s; CREATE TYPE mood AS ENUM ('up', 'down');
        CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval('s'), m mood, n int CHECK (n > 0),
        home STRUCT(city text), made timestamp DEFAULT now())"""
    )
    shape = shape_of(duck, "t", dbsample.sample)
    assert (list(shape.primary_key), shape.counters, shape.stamped) == (["id"], {"id"}, {"made"})
    assert (shape.codes, shape.bounds) == ({"m": ["up", "down"]}, {"n": [Span("0", None, False)]})
    assert [name for name, _ in shape.fields["home"]] == ["city"]


@slow
def test_postgres_tells_its_types_and_partitions(pg, shape_of):
    pg.run(
        """CREATE TYPE mood AS ENUM ('up', 'down');
        CREATE TYPE place AS (city varchar(9), zips int[]);
        CREATE DOMAIN size AS text NOT NULL CHECK (VALUE IN ('S', 'L')); CREATE DOMAIN cup AS size;
        CREATE TABLE t (id uuid DEFAULT gen_random_uuid(), token uuid DEFAULT gen_random_uuid(),
          day date, moods mood[], cup cup, home place, bio text,
          words tsvector GENERATED ALWAYS AS (to_tsvector('simple', bio)) STORED,
          PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
        CREATE TABLE t1 PARTITION OF t FOR VALUES FROM ('2023-01-01') TO ('2024-01-01');
        CREATE TABLE t2 PARTITION OF t DEFAULT"""
    )
    shape = shape_of(pg, "t")
    assert shape.codes == {"moods": ["up", "down"], "cup": ["S", "L"]}
    assert shape.bounds == {"day": [Span("2023-01-01", "2024-01-01")]}
    assert [(n, t.kind, t.size) for n, t in shape.fields["home"]] == [
        ("city", Kind.TEXT, 9),
        ("zips", Kind.ARRAY, None),
    ]
    assert (shape.vectors, shape.counters) == ({"words": ["bio"]}, {"id"})
    assert "cup" in shape.not_null
    pg.run("CREATE VIEW v AS TABLE t")
    seen = shape_of(pg, "v", dbsample.sample)
    assert (seen.codes, seen.fields) == (shape.codes, shape.fields)


@slow
@pytest.mark.parametrize(
    ("key", "limits"),
    [
        ("RANGE COLUMNS (day)", ("'2024-01-01'", "MAXVALUE")),
        ("RANGE (YEAR(day))", ("2024", "MAXVALUE")),
        ("RANGE (TO_DAYS(day))", ("TO_DAYS('2024-01-01')", "MAXVALUE")),
    ],
)
def test_mysql_tells_its_types_and_partitions(maria, shape_of, key, limits):
    parts = ", ".join(f"PARTITION p{n} VALUES LESS THAN ({v})" for n, v in enumerate(limits))
    maria.run(
        "CREATE TABLE t (day date, mood enum('up', 'a,''b'), tags set('x', 'y'), "
        f"login varchar(40), UNIQUE (login(5), day)) PARTITION BY {key} ({parts})"
    )
    shape = shape_of(maria, "t")
    assert (shape.codes, shape.sets) == ({"mood": ["up", "a,'b"], "tags": ["x", "y"]}, {"tags"})
    assert shape.bounds == {"day": [Span(None, "2024-01-01"), Span("2024-01-01")]}
    assert shape.prefixes == {"login": 5}
    assert "login" in shape.case_blind

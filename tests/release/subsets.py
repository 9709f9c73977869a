"""Subsets in full: the rows of each table in their order, the script and a folder of CSV files."""

import json
import re
from pathlib import Path

import dbsample
from tests.release.masks import KEY

_LINK = "remark.about=sale.id WHERE kind = 'sale'"
_MASKS = {
    "shop.id": "id",
    "shop.email": "email",
    "clerk.name": "name",
    "item.code": "id",
    "sale.day": "date",
    "sale.total": "number",
    "visit.said": "text",
}
_ROOTS = [
    {"source": "sale", "k": 2, "where": "total > 50"},
    {"source": "shop", "k": 1, "by": "region"},
    {"source": "sale", "k": 2},
]


def _limited(*tables):
    return {"source": "sale", "children": list(tables), "max_children": 2}


CASES = {
    "parents": {"source": "tax"},
    "children": {"source": "sale", "k": 2, "children": "all"},
    "limit-integer-key": {"source": "shop", "children": "sale", "max_children": 2},
    "limit-text-key": _limited("voucher"),
    "limit-composite-key": _limited("line", "tax"),
    "limit-no-key": _limited("visit"),
    "root-with-no-key": {"source": "visit"},
    "root-with-text-key": {"source": "voucher", "by": "sale", "k": 1, "where": "sale < 3"},
    "query": {"source": "SELECT id FROM sale WHERE total > 50 ORDER BY total, id", "root": "sale"},
    "link-upward": {"source": "remark", "k": 6, "link": _LINK},
    "link-downward": {"source": "sale", "link": _LINK, "children": "remark"},
    "roots": {"roots": _ROOTS, "k": None, "children": "voucher", "max_children": 1},
    "whole-and-attach": {"source": "line", "whole": "region", "attach": "receipt"},
    "masks": {**_limited("line", "visit"), "mask": _MASKS},
    "app": {"source": "sale", "k": 2, "app": True, "skip": "visit"},
    "app-mask-auto": {"source": "sale", "app": True, "max_children": 1, "mask": "auto"},
}
# --app now brings more, and auto chooses better rules. A job with named masks alone does neither.
AS_A_REVIEWED_JOB = {
    "app": {"mask": "sale.id=keep"},
    "app-mask-auto": {
        "mask": ["clerk.name=name", "clerk.phone=phone", "ip_address=ip", "shop.email=email"]
    },
}

_SAID = ["plain", 'a "quote", and a comma', "it's", "two\nlines", "Zoë", "", None]
_NAMES = ["Ada Stone", "Ben Marsh", "Cleo Ford", "Dan Brook", "Eve Hill"]
# For each table: its columns, its number of rows, and the row of a number.
_TABLES = {
    "region": ("id INTEGER PRIMARY KEY, title VARCHAR(20) NOT NULL", 4, lambda i: (i, f"R{i}")),
    "shop": (
        "id INTEGER PRIMARY KEY, region INTEGER, email VARCHAR(60) UNIQUE, "
        "FOREIGN KEY (region) REFERENCES region (id)",
        12,
        lambda i: (i + 1, i % 3, f"shop{i}@example.org" if i % 5 else None),
    ),
    "clerk": (
        "id INTEGER PRIMARY KEY, boss INTEGER, name VARCHAR(40), phone VARCHAR(20), "
        "FOREIGN KEY (boss) REFERENCES clerk (id)",
        15,
        lambda i: (20 - i, 20 - i // 2 if i else None, _NAMES[i % 5], f"+1 201 555 01{i:02}"),
    ),
    "item": ("code VARCHAR(10) PRIMARY KEY, picture {bytes}", 9, lambda i: (_code(i), bytes([i]))),
    "sale": (
        "id INTEGER PRIMARY KEY, shop INTEGER NOT NULL, clerk INTEGER, total NUMERIC(8,2), "
        "day DATE, FOREIGN KEY (shop) REFERENCES shop (id), "
        "FOREIGN KEY (clerk) REFERENCES clerk (id)",
        60,
        lambda i: (i, i * 7 % 12 + 1, 6 + i % 15 if i % 4 else None, i * 2.25, _day(i)),
    ),
    "line": (
        "sale INTEGER, n INTEGER, item VARCHAR(10), PRIMARY KEY (sale, n), "
        "FOREIGN KEY (sale) REFERENCES sale (id), FOREIGN KEY (item) REFERENCES item (code)",
        240,
        lambda i: (i // 4, i % 4 + 8, _code(i % 9)),
    ),
    "tax": (
        "id INTEGER PRIMARY KEY, sale INTEGER, n INTEGER, "
        "FOREIGN KEY (sale, n) REFERENCES line (sale, n)",
        180,
        lambda i: (i, i % 60, 8 + i % 2 if i % 11 else None),
    ),
    "voucher": (
        "code VARCHAR(10) PRIMARY KEY, sale INTEGER, FOREIGN KEY (sale) REFERENCES sale (id)",
        240,
        lambda i: (_code(i), i % 60),
    ),
    "visit": (  # each sale has one of its rows twice
        "sale INTEGER, said VARCHAR(40), FOREIGN KEY (sale) REFERENCES sale (id)",
        240,
        lambda i: (i % 60, _SAID[i % 180 % 7]),
    ),
    "receipt": (
        "sale INTEGER PRIMARY KEY, ip_address VARCHAR(40), FOREIGN KEY (sale) REFERENCES sale (id)",
        60,
        lambda i: (i, f"203.0.113.{i + 1}"),
    ),
    "remark": (
        "id INTEGER PRIMARY KEY, kind VARCHAR(10), about INTEGER",
        180,
        lambda i: (i, "sale" if i // 60 != 1 else "shop", i * 7 % 60),
    ),
    "schema_migrations": ("version VARCHAR(20) PRIMARY KEY", 3, lambda i: (f"2025010{i}",)),
}


def fill(db):
    """The rows are stored out of the order of their keys, so that a change of order shows."""
    for name, (columns, count, row_of) in _TABLES.items():
        blob = "BYTEA" if db.engine == "postgresql" else "BLOB"
        db.run(f"CREATE TABLE {name} ({columns.format(bytes=blob)})")
        numbers = range(count) if name == "clerk" else (i * 37 % count for i in range(count))
        rows = (", ".join(_literal(value, db.engine) for value in row_of(i)) for i in numbers)
        db.run(f"INSERT INTO {name} VALUES ({'), ('.join(rows)})")
    db.run("CREATE INDEX sale_day ON sale (day)")
    if db.engine == "postgresql":  # else the plans would depend on when autovacuum comes by
        db.run("ANALYZE")
    if db.engine == "sqlite":
        db.run("PRAGMA user_version = 3")
    if db.engine == "mysql":
        db.run(f"ANALYZE TABLE {', '.join(_TABLES)}")


def subset(db, case, **changes):
    """Each part of the result as a list of lines."""
    options = {"k": 3, "db": db.url, "seed": 7, **CASES[case], **changes}
    if "mask" in options:
        options["mask_key"] = KEY
    taken = dbsample.subset(**options)
    dbsample.subset(**options, output=f"{case}.sql")
    dbsample.subset(**options, output=f"{case}/")
    order = json.loads(Path(case, "manifest.json").read_text())["tables"]
    return {
        "rows": [
            line
            for name, table in taken.tables.items()
            for line in [f"{name}: {', '.join(table.columns)}", *map(repr, table.rows)]
        ],
        "folder": [
            line
            for name in (f"{table['table']}.csv" for table in order)
            for line in [name, *_lines(Path(case, name))]
        ],
        "script": _lines(Path(f"{case}.sql")),
    }


def server(db):
    """The engine and its major version, which the text of a table's definition depends on."""
    if db.engine == "sqlite":
        return "SQLite"
    [[version]] = db.run("SELECT version()")
    if db.engine == "postgresql":
        return re.match(r"PostgreSQL \d+", version)[0]
    return f"{'MariaDB' if 'MariaDB' in version else 'MySQL'} {version.partition('.')[0]}"


def as_text(parts):
    return "".join(f"==== {part}\n" + "\n".join(lines) + "\n" for part, lines in parts.items())


def of_text(text):
    _, *pieces = re.split(r"(?m)^==== (\w+)\n", text)
    pairs = zip(pieces[::2], pieces[1::2], strict=True)
    return {part: lines.removesuffix("\n").split("\n") for part, lines in pairs}


def _lines(path):
    text = path.read_bytes().decode().replace(dbsample.__version__, "VERSION")
    return re.sub(r"dbsample_[0-9a-f]{12}", "DATABASE", text).split("\n")


def _code(number):
    return f"{'aBcD'[number % 4]}-{number}"


def _day(number):
    return f"2025-{number % 12 + 1:02}-{number % 28 + 1:02}"


def _literal(value, engine):
    if isinstance(value, bytes):
        return f"'\\x{value.hex()}'" if engine == "postgresql" else f"x'{value.hex()}'"
    if isinstance(value, str):
        return "'{}'".format(value.replace("'", "''"))
    return "NULL" if value is None else str(value)

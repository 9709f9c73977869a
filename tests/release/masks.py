"""The values that each masking rule gives for one key, and a masked --since table."""

import sqlite3
from contextlib import closing

import dbsample

KEY = "the key of the records"

_WORDS = ["Ada", " ada ", "Zoë Ångström", "van der Berg", "李", "x", "", None]
_CODES = ["ab", "A1-b2", "sam.k_99", "007", "12345678", "Größe", "pad  ", "q" * 501, "", None]
_UUIDS = ["0b54f3c2-9d1e-4a77-8c3b-5e6f7a8b9c0d", "0B54F3C29D1E4A778C3B5E6F7A8B9C0D"]
_NUMBERS = ["0", "1", "-5", "127", "128", "99999", "100000", "2147483648", "9" * 18]
TEXTS = {
    **dict.fromkeys(["name", "first_name", "last_name", "city", "address", "company"], _WORDS),
    "email": ["ada@example.org", "Ada.L+x@mail.example.org", "zoë@example.org", "none", "a@b.c "],
    "url": ["https://example.org/a?b=c", "x"],
    "username": _CODES,
    "phone": ["+1 201 555 0100", "(201) 555-0100", "2015550100"],
    "postcode": ["10115", "01067", "SW1A 1AA"],
    "id": [*_NUMBERS, *_CODES, *_UUIDS],
    "uuid": [*_UUIDS, "42"],
    "ip": [
        *("203.0.113.7", "203.0.113.0/24", "203.0.113.7/24", "10.0.0.1/31", "0.0.0.0/0"),
        *("2001:db8::1", "2001:db8::/32", "2001:db8::1/64", "::ffff:1", "unknown"),
    ],
    "card": ["4111 1111 1111 1111", "378282246310005", "4111111111111112", "1234"],
    "iban": ["DE89 3704 0044 0532 0130 00", "GB82WEST12345698765432", "n/a"],
    "date": ["2024-02-29", "1999-12-31 23:59:59", "2024-06-01T12:00:00+02:00", "infinity"],
    "number": ["0", "100", "-12.50", "0.001", "1e3"],
    "text": ["a", "A short note.", "long " * 30],
    "secret": ["hunter2", "é"],
    "null": ["a"],
    "const:hidden": ["a", None],
    "keep": ["a"],
}
_IN_TEXT = ["email", "url", "name", "city", "address", "company", "text", "secret", "username"]
_DOCUMENT = '{"a": {"mail": "ada@example.org", "n": 12}, "ada@example.org": ["Ada", 1.50, null]}'
# A declared type, the rules to try on it, and its values.
TYPED = [
    ("TEXT UNIQUE", _IN_TEXT, ["ada@example.org", "Ada Lovelace"]),
    ("VARCHAR(24)", _IN_TEXT, ["ada.lovelace@example.org", "Ada"]),
    ("INTEGER", ["id", "phone", "postcode", "number"], [*map(int, _NUMBERS)]),
    ("INTEGER", ["card"], [4111111111111111]),
    ("NUMERIC(8,2)", ["id", "number"], [12.5, 999999.99, -3]),
    ("REAL", ["number"], [1.5, -2e20]),
    ("DATE", ["date"], ["2024-02-29"]),
    ("TIMESTAMP", ["date"], ["2024-02-29 01:02:03"]),
    ("BLOB", ["id", "uuid", "secret"], [b"", b"\x01", bytes(range(16)), bytes(40)]),
    ("JSON", ["text", "id", "secret"], [_DOCUMENT]),
]
PATHS = {"v.$.a.mail": "email", "v.$.a.n": "id", 'v.$."ada@example.org"[0]': "first_name"}
_NAMES = [*_WORDS, "Lovelace, Ada", "ADA LOVELACE", "Іван Франко", "Ольга", "Σοφία", "さくら"]
_NAMES += ["김하늘", "سلمى", "پروین", "נועה", "สมชาย"]
# The rules that came after 0.2.0. Their values are in newer_masks.json.
NEWER_TEXTS = {
    **dict.fromkeys(["person", "given_name", "surname"], _NAMES),
    "login": ["ada", "Ada_L", "ADA", "Ольга", "ada@example.org", "203.0.113.7"],
    "mailbox": [*TEXTS["email"], "Ada <ada@example.org>; bo@example.org"],
    **{rule: ["Leeds", "Тверь", "海南", "さいたま", "חיפה"] for rule in ("street", "town")},
    "telephone": [*TEXTS["phone"], "+49 30 901820", "0033 1 23 45 67 89", "4711", "555-0100 x12"],
    "national_id": ["412-37-8264", "529.982.247-25", "12345678Z", "QQ 12 34 56 C", "X-17"],
    "shift": [*TEXTS["date"], "29.02.2024", "Feb 29, 2024", "20240229"],
    "amount": ["52000", "-12.50", "$31,000.00", "0"],
    "location": ["52.5243", "52.5, 13.4", "POINT(13.4 52.5)", "Berlin"],
    "category": ["asthma", "gout", "flu"],
    "password": [
        "hunter2",
        "$2b$12$" + "a" * 53,
        "$P$B" + "x" * 30,
        "ab" * 16,
        "md5$salt$" + "ab" * 16,
    ],
    "token": ["ab" * 20, "sk_test_" + "aB3" * 8, "1234", "https://example.org/a?k=b", *_UUIDS],
    "file": ["data:image/gif;base64,R0lGODlh", "cv/ada.pdf", "Dear all"],
    "scramble": [*_CODES, "12.50", "A short note."],
    "inside": ["Write to ada@example.org today.", "Nothing here."],
}


def newer_values():
    """As `values`. One table holds a column for each rule, and a row for each value."""
    cells = [(rule, text) for rule, texts in NEWER_TEXTS.items() for text in texts]
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as source:
        source.execute(
            f"CREATE TABLE t (id INTEGER PRIMARY KEY, {' TEXT, '.join(NEWER_TEXTS)} TEXT)"
        )
        for rule, text in cells:
            source.execute(f"INSERT INTO t ({rule}) VALUES (?)", [text])
        mask = {rule: rule for rule in NEWER_TEXTS}
        sample = dbsample.sample("t", 1000, db=source, mask=mask, mask_key=KEY, method="stream")
    found = {rule: [] for rule in NEWER_TEXTS}
    for (rule, was), (_, *row) in zip(cells, sample, strict=True):
        found[rule].append(f"{was!r:.60} -> {row[[*found].index(rule)]!r:.100}")
    return found


def values():
    """For each type and rule: each value beside what it becomes."""
    cases = [("TEXT", rule, texts) for rule, texts in TEXTS.items()]
    cases += [(type, rule, old) for type, rules, old in TYPED for rule in rules]
    found = {f"{rule} of {type}": _masked(type, {"v": rule}, old) for type, rule, old in cases}
    return found | {"paths of JSON": _masked("JSON", PATHS, [_DOCUMENT])}


def _masked(type, mask, old):
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as source:
        source.execute(f"CREATE TABLE t (v {type})")
        source.executemany("INSERT INTO t VALUES (?)", [(value,) for value in old])
        sample = dbsample.sample("t", 100, db=source, mask=mask, mask_key=KEY, method="stream")
    return [f"{was!r:.60} -> {now!r}" for was, (now,) in zip(old, sample, strict=True)]


def refresh(rows):
    """Refresh the masked table in masked.db from a source of so many rows, and return its rows."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as source:
        source.execute("CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, email TEXT, n INT)")
        people = [(i, f"Ada Number{i}", f"user{i}@example.org", i * 100) for i in range(rows)]
        source.executemany("INSERT INTO users VALUES (?, ?, ?, ?)", people)
        to, mask = dbsample.ToTable("fresh", "masked.db", since="id"), ["auto", "n=number"]
        dbsample.sample(
            "users", 6, db=source, where="id % 10 > 0", seed=7, to=to, mask=mask, mask_key=KEY
        )
    with closing(sqlite3.connect("masked.db")) as target:
        return [repr(row) for row in target.execute("SELECT * FROM fresh ORDER BY id")]

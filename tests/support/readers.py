"""Reading outputs back without dbsample, and judging whether a value came through."""

import json
import math
import re
import struct
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.parquet
from openpyxl.utils.escape import unescape
from psycopg.types.string import TextLoader

_FIELD = r'(?:"((?:[^"]|"")*+)"|([^{0}\n"]*+))([{0}\n])'


def text_of(path):
    return Path(path).read_bytes().decode(errors="surrogateescape")


def delimited(path, delimiter=","):
    """The rows after the header. An empty field without quotes is NULL."""
    rows = [[]]
    for field in re.finditer(_FIELD.format(delimiter), text_of(path)):
        rows[-1].append(field[2] or None if field[1] is None else field[1].replace('""', '"'))
        if field[3] == "\n":
            rows.append([])
    return rows[1:-1]


def jsonl(path):
    lines = Path(path).read_text().split("\n")[:-1]
    return [list(json.loads(line, parse_float=Decimal).values()) for line in lines]


def arrow(table):
    def values(column):
        if getattr(column.type, "unit", "") == "ns":  # which Python cannot hold
            texts = column.cast(pa.string()).to_pylist()
            return [text and text.removesuffix(".000000000") for text in texts]
        return [*map(_with_dicts, column)] if "map<" in str(column.type) else column.to_pylist()

    return list(zip(*map(values, table.columns), strict=True))


def _with_dicts(scalar):
    """pyarrow 19 gives a map only as a list of pairs."""
    if scalar.is_valid and isinstance(scalar, pa.MapScalar):
        pairs = zip(scalar.values.field(0), scalar.values.field(1), strict=True)
        return {key.as_py(): _with_dicts(item) for key, item in pairs}
    if scalar.is_valid and isinstance(scalar, pa.ListScalar):
        return [*map(_with_dicts, scalar.values)]
    if scalar.is_valid and isinstance(scalar, pa.StructScalar):
        return {name: _with_dicts(item) for name, item in scalar.items()}
    return scalar.as_py()


def parquet(path):
    return arrow(pyarrow.parquet.read_table(path))


def xlsx(path):
    rows = openpyxl.load_workbook(path).active.iter_rows(min_row=2)
    return [[cell.value for cell in row] for row in rows]


def xlsx_texts(text):
    """openpyxl leaves a control character in the form _x001B_, and undoes only _x005F_."""
    return re.sub("_x00[01][0-9A-F]_", lambda match: unescape(match[0]), text)


def table(db, name):
    select = f"SELECT * FROM {name} ORDER BY 1"
    with db.connect() as connection:
        if db.engine == "postgresql":
            connection.adapters.register_loader("json", TextLoader)
            connection.adapters.register_loader("interval", TextLoader)
        elif db.engine == "mysql":  # whose text of a FLOAT has only six digits
            columns = db.run(f"SHOW COLUMNS FROM {name}")
            listed = ", ".join(f'"{c[0]}"' + " + 0e0" * (c[1] == "float") for c in columns)
            select = select.replace("*", listed)
        elif db.engine == "sqlite":
            connection.text_factory = lambda data: data.decode(errors="surrogateescape")
        elif db.engine == "duckdb":
            return arrow(connection.sql(select).to_arrow_table())
        cursor = connection.cursor()
        cursor.execute(select)
        return list(cursor.fetchall())


def duckdb_reads(path):
    return duckdb.connect().execute("SELECT count(*) FROM read_parquet(?)", [path]).fetchall()[0][0]


def arrived(got, value, text):
    """Whether `got` is the source's `value`; or its `text`, as such or as bytes."""
    if value is None or got is None:
        return got is value
    if isinstance(got, str | bytes) and got in (text, text.encode(errors="surrogateescape")):
        return True
    if isinstance(got, str) and (isinstance(value, list | dict) or got == json.dumps(text)):
        got = json.loads(got, parse_float=Decimal)
    return _equal(got, value)


def _equal(got, value):
    if isinstance(value, list):
        return len(got) == len(value) and all(map(_equal, got, value))
    if isinstance(value, dict):
        return list(got) == list(value) and all(map(_equal, got.values(), value.values()))
    if isinstance(value, bytes):
        return got in (value, "\\x" + value.hex())
    if isinstance(value, UUID) or (isinstance(got, str) and type(value) is date):
        return str(got) == str(value)
    if isinstance(value, float | Decimal) and isinstance(got, int | float | Decimal):
        if math.isnan(value):
            return math.isnan(got)
        return Decimal(str(got)) == Decimal(str(value)) or _same_single(got, value)
    if isinstance(value, timedelta) or " mon" in str(value):
        return _span(got) == _span(value)
    if isinstance(got, datetime) and isinstance(value, str):  # SQLite keeps times as text
        return got == datetime.fromisoformat(value)
    if isinstance(got, datetime) and type(value) is date:  # Excel has no plain date
        return got == datetime.combine(value, time())
    if isinstance(got, datetime) and value.tzinfo:  # MySQL gets it in UTC
        return got.replace(tzinfo=got.tzinfo or UTC) == value
    if isinstance(got, timedelta) and isinstance(value, time):  # MySQL's TIME
        return (datetime.min + got).time() == value
    return got == value


def _span(value):
    """Months, and the rest."""
    if isinstance(value, timedelta):
        return 0, value
    if isinstance(value, pa.MonthDayNano):
        return value.months, timedelta(value.days, 0, value.nanoseconds // 1000)
    count = {unit: int(n) for n, unit in re.findall(r"(-?\d+) (y|m|d)", value)}
    sign, *clock = re.search(r"(-?)(\d+):(\d+):([\d.]+)|$", value).groups("0")
    rest = timedelta(**dict(zip(["hours", "minutes", "seconds"], map(float, clock), strict=True)))
    months = count.get("y", 0) * 12 + count.get("m", 0)
    return months, timedelta(count.get("d", 0)) + (-rest if sign == "-" else rest)


def _same_single(got, value):
    """A reader widens a 32-bit float, which is then not the short decimal that it stood for."""
    return isinstance(value, float) and abs(value) < 3.5e38 and got == _single(value) != 0


def _single(number):
    return struct.unpack("f", struct.pack("f", number))[0]

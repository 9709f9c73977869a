"""The demo database: a small invented shop, built in memory and always the same."""

import random
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import sqlite3

LABEL = "demo"

_SCHEMA = """
CREATE TABLE employees (
    id INTEGER PRIMARY KEY, handle TEXT NOT NULL UNIQUE, role TEXT NOT NULL,
    manager_id INTEGER REFERENCES employees (id));
CREATE TABLE customers (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, email TEXT UNIQUE, city TEXT NOT NULL,
    country TEXT NOT NULL);
CREATE TABLE products (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, category TEXT NOT NULL,
    price NUMERIC(8,2) NOT NULL);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY, customer_id INTEGER NOT NULL REFERENCES customers (id),
    employee_id INTEGER REFERENCES employees (id), status TEXT NOT NULL,
    total NUMERIC(10,2) NOT NULL, ordered_at TIMESTAMP NOT NULL);
CREATE TABLE order_items (
    order_id INTEGER NOT NULL REFERENCES orders (id), line INTEGER NOT NULL,
    product_id INTEGER NOT NULL REFERENCES products (id), quantity INTEGER NOT NULL,
    unit_price NUMERIC(8,2) NOT NULL, PRIMARY KEY (order_id, line));
CREATE TABLE customer_profiles (
    customer_id INTEGER PRIMARY KEY REFERENCES customers (id), phone TEXT, born DATE, notes TEXT);
CREATE TABLE schema_migrations (version TEXT PRIMARY KEY);
"""
_TREES = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple", "Oak", "Willow"]
_TRADES = ["Bakery", "Books", "Café", "Cycles", "Garage", "Hotel", "Studio", "Theatre"]
_PLACES = [
    ("Berlin", "DE"),
    ("Köln", "DE"),
    ("Lyon", "FR"),
    ("Osaka", "JP"),
    ("São Paulo", "BR"),
    ("Austin", "US"),
    ("Boston", "US"),
    ("Denver", "US"),
]
_GOODS = {
    "kitchen": ["kettle", "mug", "pan"],
    "office": ["lamp", "chair", "shelf"],
    "garden": ["bench", "hose"],
}
_STATUSES = ["delivered"] * 14 + ["shipped"] * 3 + ["open"] * 2 + ["returned"]


def build(connection: "sqlite3.Connection") -> None:
    connection.executescript(_SCHEMA)
    connection.execute("BEGIN")
    for table, rows in _Shop().tables.items():
        connection.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
    connection.execute("COMMIT")


class _Shop:
    def __init__(self) -> None:
        self._random = random.Random(1).random  # the one method that Python promises not to change
        self.tables: dict[str, list[tuple[Any, ...]]] = {
            "employees": [self._employee(number) for number in range(1, 22)],
            "customers": [self._customer(number) for number in range(1, 501)],
            "products": self._products(),
            "orders": [],
            "order_items": [],
        }
        for number in range(1, 5001):
            self._order(number)
        # Drawn last, as released seeds depend on the rows above.
        self.tables["customer_profiles"] = [*map(self._profile, range(1, 501))]
        self.tables["schema_migrations"] = [("20250101",), ("20250314",)]

    def _below(self, n: int) -> int:
        return int(self._random() * n)

    def _pick(self, choices: list[Any]) -> Any:
        return choices[self._below(len(choices))]

    def _employee(self, number: int) -> tuple[Any, ...]:
        role = "director" if number == 1 else "manager" if number <= 5 else "clerk"
        return number, f"{role}{number}", role, (number + 2) // 4 or None

    def _customer(self, number: int) -> tuple[Any, ...]:
        email = f"shop{number}@example.com" if self._below(10) else None
        return number, f"{self._pick(_TREES)} {self._pick(_TRADES)}", email, *self._pick(_PLACES)

    def _profile(self, number: int) -> tuple[Any, ...]:
        phone = f"+1 {201 + number // 100} 555 01{number % 100:02}"  # a range kept for fiction
        born = datetime(1950, 1, 1) + timedelta(self._below(20_000))
        notes = self._pick([None] * 7 + ["", "Closed on Mondays.", f"Ring {phone} first."])
        return number, phone, str(born.date()), notes

    def _products(self) -> list[tuple[Any, ...]]:
        goods = [
            (f"{colour} {good}", category)
            for category, names in _GOODS.items()
            for good in names
            for colour in ("black", "blue", "green", "red", "white")
        ]
        return [(n, *good, (499 + 100 * self._below(90)) / 100) for n, good in enumerate(goods, 1)]

    def _order(self, number: int) -> None:
        cents = 0
        for line in range(1, 2 + self._below(4)):
            product, *_, price = self._pick(self.tables["products"])
            quantity = 1 + self._below(3)
            cents += quantity * round(price * 100)
            self.tables["order_items"].append((number, line, product, quantity, price))
        clerk = 6 + self._below(16) if self._below(4) else None
        when = datetime(2025, 1, 1) + timedelta(seconds=number * 6000 + self._below(6000))
        self.tables["orders"].append(
            (number, 1 + self._below(500), clerk, self._pick(_STATUSES), cents / 100, str(when))
        )

"""A pytest fixture that gives each test its own small database, cut from a large one."""

import sqlite3
from contextlib import closing

import pytest

import dbsample


@pytest.fixture(scope="session")
def shop_subset():
    """The source is read once. In place of "demo", name a replica of your database."""
    return dbsample.subset("orders", 50, db="demo", seed=7, children="order_items")


@pytest.fixture
def shop(shop_subset, tmp_path):
    shop_subset.write_db(tmp_path / "shop.db")
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.execute("PRAGMA foreign_keys = ON")
        yield connection


def test_each_order_is_the_sum_of_its_items(shop):
    differences = shop.execute(
        "SELECT round(total - sum(quantity * unit_price), 2) "
        "FROM orders JOIN order_items ON order_id = id GROUP BY id"
    )
    assert differences.fetchall() == [(0,)] * 50


def test_a_customer_with_orders_cannot_be_deleted(shop):
    with pytest.raises(sqlite3.IntegrityError):
        shop.execute("DELETE FROM customers")

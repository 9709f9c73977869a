"""`--fast` checks what the engine returns, and makes a pass if its proof was wrong."""

import logging

import pytest

import dbsample
from dbsample.engines.base import proof
from dbsample.methods import fast, two_step
from dbsample.sampling.probing import TooRare

# Each visit has two rows, of which the second is the heavier.
TWICE = "SELECT v.id, v.g, s.side FROM visits v JOIN sides s ON s.g = v.g"
TWO_ROWS = "a row of its table gave two rows of the query"


@pytest.fixture
def misled(db, monkeypatch):
    """A prover that takes every join for one to a unique key."""
    db.run("CREATE TABLE visits (id INTEGER PRIMARY KEY, g INTEGER)")
    db.run(f"INSERT INTO visits VALUES {', '.join(f'({n}, {n % 2})' for n in range(900))}")
    db.run("CREATE TABLE sides (id INTEGER PRIMARY KEY, g INTEGER, side INTEGER)")
    db.run("INSERT INTO sides VALUES (1, 0, 1), (2, 0, 2), (3, 1, 1), (4, 1, 2)")
    monkeypatch.setattr(fast, "_SMALL", 0)
    monkeypatch.setattr(proof.Proof, "_driving_item", lambda *_: 0)
    return db


def check_a_pass_is_made(db, query, caplog, reason, **design):
    caplog.clear()
    caplog.set_level(logging.INFO, "dbsample")
    taken = dbsample.sample(query, db=db.url, seed=1, fast=True, **design)
    plain = dbsample.sample(query, db=db.url, seed=1, **design)
    assert f"not probed, as {reason}" in caplog.text
    assert (taken.method, taken.rows) == (plain.method, plain.rows)
    assert taken.rows


def test_two_rows_from_one_address(misled, caplog):
    for design in [{"k": 1}, {"fraction": 0.1}, {"k": 5, "by": "g"}, {"k": 5, "weight": "side"}]:
        check_a_pass_is_made(misled, TWICE, caplog, TWO_ROWS, **design)
    check_a_pass_is_made(misled, f"{TWICE} ORDER BY v.id, s.side", caplog, TWO_ROWS, k=5)


def test_a_named_probe_says_so(misled, cli):
    cli(TWICE, "--db", misled.url, "--method", "probe").fails(2, TWO_ROWS, "--method stream")


@pytest.mark.parametrize("db", ["pg", "duck"], indirect=True)
def test_a_limit_does_not_hide_the_second_row(misled, caplog, monkeypatch):
    def give_up(*_):
        raise TooRare(0, 0)

    monkeypatch.setattr(fast, "first_rows", give_up)
    check_a_pass_is_made(misled, TWICE, caplog, TWO_ROWS, k=1)


def test_groups_do_not_hide_the_second_row(misled, caplog, monkeypatch):
    """The scan for the rare groups sees one of each visit's rows, and no probe has seen any."""
    monkeypatch.setattr(two_step, "fill_common_groups", lambda *_: ({"1": {}}, 1))
    check_a_pass_is_made(misled, TWICE, caplog, TWO_ROWS, k=5, by="side")


def test_a_picked_row_that_does_not_come_back(duck, cli):
    duck.run("CREATE TABLE tosses (n INTEGER, heads AS (random() < 0.5))")
    duck.run("INSERT INTO tosses FROM range(25000)")
    query = "SELECT n FROM tosses WHERE heads ORDER BY n DESC"
    taken = dbsample.sample(query, 80, db=duck.url, seed=1, fast=True)
    assert (taken.method, len(taken), taken.notices) == ("stream", 80, [])
    cli(query, "--db", duck.url, "--method", "probe").fails(2, "did not come back")

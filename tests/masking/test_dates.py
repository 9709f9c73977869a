"""Dates move by a span for each person, in any spelling."""

import random
from datetime import date, datetime, timedelta

import pytest

import dbsample
from dbsample.data.types import Kind
from dbsample.masking.lifelike.calendars import Calendar
from dbsample.masking.shapes import Span
from tests.support.masking import alone, masked_tables


def days(new, old):
    return (date.fromisoformat(str(new)[:10]) - date.fromisoformat(str(old)[:10])).days


def all_rows(db, table):
    return db.run(f"SELECT * FROM {table} ORDER BY 1")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1984-03-25T10:11:12.5+02:00", "1984-02-04T10:11:12.5+02:00"),
        ("25.03.1984", "04.02.1984"),
        ("3/25/84 9:05 PM", "2/4/84 9:05 PM"),
        ("1984/03/25", "1984/02/04"),
        ("25-MAR-84", "04-FEB-84"),
        ("March 25th, 1984", "February 4th, 1984"),
        ("Sun, 25 Mar 1984 10:11:12 GMT", "Sat, 04 Feb 1984 10:11:12 GMT"),
        ("25. März 1984", "4. Februar 1984"),
        ("25 de marzo de 1984", "4 de febrero de 1984"),
        ("25 марта 1984", "4 февраля 1984"),
        ("1984年3月25日", "1984年2月4日"),
        ("1984-03-00", "1984-01-00"),
        ("1984-03", "1984-01"),
        ("19840325", "19840204"),
        ("19840325101112", "19840204101112"),
        ("25031984", "04021984"),
        ("449020800", "444700800"),
        ("449020800123", "444700800123"),
        ("-449020800.5", "-453340800.5"),
        ("2445784.5", "2445734.5"),
        ("30766", "30716"),
    ],
)
def test_a_date_keeps_its_spelling(old, new):
    assert Calendar([old]).read(old).moved(-50) == new


def test_the_other_values_of_a_column_tell_whether_the_day_comes_first():
    assert Calendar(["13/01/2000"]).read("02/03/2000").moved(-1) == "01/03/2000"
    assert Calendar(["01/13/2000"]).read("02/03/2000").moved(-1) == "02/02/2000"


def test_what_is_no_date_stays_or_is_scrambled():
    mask = alone("shift")
    for none in ("0000-00-00", "9999-12-31", "1900-01-01", "infinity", "0", "n/a"):
        assert mask(none) == none
    assert mask("1984-00-00") in ("1981-00-00", "1982-00-00", "1983-00-00")
    assert "1983" < mask("1984-02-30") < "1984-02"
    assert "1984" not in mask("1984-13-45")
    assert "twin" not in mask("as his twin, in 1984")


def test_a_year_alone_moves_and_stays_within_its_check():
    mask = alone("shift", Kind.INTEGER, bounds=[Span("1950", "2000", includes_high=True)])
    for year in range(1950, 2001):
        new = int(mask(str(year)))
        assert 1950 <= new <= 2000
        assert 1 <= abs(new - year) <= 3


def test_each_person_has_a_span_of_their_own_which_all_their_rows_share(lite):
    lite.run(
        """CREATE TABLE doctors (id int PRIMARY KEY);
        CREATE TABLE patients (id int PRIMARY KEY, born date, doctor_id int REFERENCES doctors);
        CREATE TABLE stays (id int PRIMARY KEY, doctor_id int REFERENCES doctors,
            who int REFERENCES patients, came timestamp, went text);
        CREATE TABLE doses (id int PRIMARY KEY, stay int REFERENCES stays, at int);
        INSERT INTO doctors VALUES (1);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60)
        INSERT INTO patients SELECT i, '1980-05-06', 1 FROM n;
        INSERT INTO stays SELECT id + 100, 1, id, '2020-01-02 03:04:05', '13.01.2020' FROM patients;
        INSERT INTO doses SELECT id + 100, id, 1578000000 FROM stays"""
    )
    new = masked_tables(lite, dict.fromkeys(["born", "came", "went", "at"], "shift"))
    spans = [days(born, "1980-05-06") for _, born, _ in new["patients"]]
    assert len(set(spans)) > 45
    assert all(-365 <= span <= -30 for span in spans)
    for span, (*_, came, went), (*_, at) in zip(spans, new["stays"], new["doses"], strict=True):
        assert came == str(datetime(2020, 1, 2, 3, 4, 5) + timedelta(span))
        assert went == f"{date(2020, 1, 13) + timedelta(span):%d.%m.%Y}"
        assert at == 1578000000 + span * 86_400
    alone_ = dbsample.sample("stays", 100, db=lite.url, where="id = 107", mask="came=shift").rows
    assert str(alone_[0][3]) == new["stays"][6][3]


def test_a_date_keeps_its_side_of_one_that_is_not_masked(lite):
    lite.run(
        """CREATE TABLE jobs (id int PRIMARY KEY, began date, ended date);
        INSERT INTO jobs VALUES (1, '2020-01-01', '2020-01-03'), (2, '2020-01-01', '2020-01-20')"""
    )
    for _, began, ended in masked_tables(lite, {"ended": "shift"})["jobs"]:
        assert days(ended, began) >= 30


@pytest.mark.slow
def test_dates_in_keys_stay_unique_and_still_join(lite):
    lite.run(
        """CREATE TABLE days (day date PRIMARY KEY);
        CREATE TABLE notes (id int PRIMARY KEY, day date REFERENCES days);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 600)
        INSERT INTO days SELECT date('2020-01-01', i || ' days') FROM n;
        INSERT INTO notes SELECT rowid, day FROM days"""
    )
    new = masked_tables(lite, {"days.day": "shift"})
    assert sorted(day for _, day in new["notes"]) == [day for (day,) in new["days"]]
    pairs = zip(new["notes"], all_rows(lite, "notes"), strict=True)
    assert len({days(now, was) for (_, now), (_, was) in pairs}) > 100


@pytest.mark.slow
def test_dates_stay_in_their_partitions_and_in_order(pg, empty):
    pg.run("CREATE TABLE clients (id int PRIMARY KEY, born date)")
    pg.run(
        "CREATE TABLE calls (id int, client int REFERENCES clients, at timestamp, "
        "PRIMARY KEY (id, at)) PARTITION BY RANGE (at)"
    )
    for year in (2023, 2024):
        pg.run(
            f"CREATE TABLE calls_{year} PARTITION OF calls "
            f"FOR VALUES FROM ('{year}-01-01') TO ('{year + 1}-01-01')"
        )
    pg.run("INSERT INTO clients SELECT i, '1990-06-01' FROM generate_series(0, 30) i")
    draw = random.Random(1).randrange
    times = [(n % 30, datetime(2023, 1, 1) + timedelta(hours=draw(17_000))) for n in range(90)]
    times += [(30, t) for t in ("2023-01-01 23:00", "2023-01-02 01:00", "2024-12-31 10:00")]
    values = ", ".join(f"({n}, {who}, '{at}')" for n, (who, at) in enumerate(times))
    pg.run(f"INSERT INTO calls VALUES {values}")
    new = masked_tables(pg, {"born": "shift", "at": "shift"}, empty("pg"), ["clients", "calls"])
    spans = [days(born, "1990-06-01") for _, born in new["clients"]]
    assert 0 not in spans
    for (_, who, now), (_, _, was) in zip(new["calls"], all_rows(pg, "calls"), strict=True):
        assert str(now)[:4] == str(was)[:4]
        assert days(now, was) == spans[int(who)] or int(who) == 30
    cramped = [at for _, _, at in new["calls"][90:]]
    assert cramped == sorted(cramped)

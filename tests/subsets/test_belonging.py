"""Rows that belong to others, keys that the schema lacks, and how a plan is shown."""

import pytest

import dbsample
from dbsample import QueryError, UsageError
from dbsample.common.words import starts_with, stem
from tests.support.rows import table

ID = "id INTEGER PRIMARY KEY"


def refers(column, parent):
    return f"FOREIGN KEY ({column}) REFERENCES {parent} (id)"


def ids(taken, name):
    return sorted(row[0] for row in taken.tables[name].rows)


@pytest.fixture
def garden(db):
    """Sale n is of plant n to buyer n % 50. Each plant has two of five colours."""
    every = range(200)
    table(db, ID, [[n] for n in range(5)], "colours")
    table(db, ID, [[n] for n in range(50)], "buyers")
    table(db, ID, [[n] for n in every], "plants")
    table(db, f"{ID}, {refers('id', 'plants')}", [[n] for n in every], "trees")
    sales = f"{ID}, p INT NOT NULL, b INT NOT NULL, price INT, "
    sales += f"{refers('p', 'plants')}, {refers('b', 'buyers')}"
    for name in ("sales", "buyer_visits"):
        table(db, sales, [(n, n, n % 50, 1) for n in every], name)
    pairs = f"p INT, c INT, PRIMARY KEY (p, c), {refers('p', 'plants')}"
    rows = [(n, (n + step) % 5) for n in every for step in (0, 1)]
    table(db, f"{pairs}, {refers('c', 'colours')}", rows, "colours_plants")
    table(
        db,
        f"{pairs}, {refers('c', 'plants')}",
        [(n, (n + 1) % 200) for n in every],
        "plant_neighbours",
    )
    table(db, "version INT", [[1], [2]], "schema_migrations")
    table(db, "token INT", [[1]], "sessions")
    return db


def test_app_attaches_from_the_owning_side_only(garden):
    taken = dbsample.subset("sales", db=garden.url, where="id = 7", app=True, skip="buyer_visits")
    assert ids(taken, "plants") == ids(taken, "trees") == [7, 8]
    assert ids(taken, "colours_plants") == [7, 7, 8, 8]
    counts = {name: taken.counts[name] for name in ("sales", "schema_migrations", "sessions")}
    assert (counts, taken.counts["buyer_visits"]) == (
        {"sales": 1, "schema_migrations": 2, "sessions": 0},
        0,
    )


def test_attach_and_skip(garden, cli):
    options = {"db": garden.url, "where": "id = 7"}
    assert ids(dbsample.subset("sales", attach="trees", **options), "trees") == [7]
    assert dbsample.subset("sales", attach="colours_plants.p", **options).counts["plants"] == 1
    assert dbsample.subset("sales", attach="colours_plants", **options).counts["plants"] == 200
    flags = ["sales", "--related", "--db", garden.url]
    cli(*flags, "--children", "trees").fails(2, "use --attach")
    cli(*flags, "--attach", "sessions").fails(2, "refers to no table that gets rows")
    cli(*flags, "--skip", "buyers").fails(2, "rows of sales need it")
    cli(*flags, "--skip", "sales").fails(2, "both a root and --skip")
    done = cli(*flags, "--whole", "colours", "--children", "all")
    assert "no rows come for colours_plants" in done.err
    assert "6 of 10 tables are left out" in done.err


def test_a_link_with_a_condition(db):
    for name in ("songs", "albums"):
        table(db, ID, [[1], [2]], name)
    table(
        db,
        "kind VARCHAR(9), ref INT",
        [("'song'", 1), ("'album'", 1), ("'album'", 2), ("'song'", 0)],
        "likes",
    )
    link = "likes.ref=songs.id where kind = 'song' AND ref <> 0 -- none"
    down = dbsample.subset("songs", db=db.url, link=link, children="likes")
    assert down.tables["likes"].rows == [("song", 1)]
    up = dbsample.subset("likes", db=db.url, link=link, where="kind = 'album' OR ref = 0")
    assert (up.counts["songs"], up.orphans) == (0, {})
    with pytest.raises(QueryError, match=r"`link` likes\.ref=songs\.id WHERE knid = 1 cannot"):
        dbsample.subset("likes", db=db.url, link="likes.ref=songs.id WHERE knid = 1", dry_run=True)
    with pytest.raises(QueryError, match="more than one statement"):
        dbsample.subset("likes", db=db.url, link="likes.ref=songs.id WHERE true; DROP TABLE songs")


@pytest.mark.parametrize(
    ("type", "values"),
    [
        ("VARCHAR(30)", ["1", "2", "x", "99999999999999999999"]),
        ("VARCHAR(30)", ["1, 3", "[2,13]", "", "12"]),
        ("JSON", ["[1, 3]", '["2"]', "[]", "null"]),
        ("bigint[]", ["{1,3}", "{{2},{NULL}}", "{}", "{99999999999}"]),
    ],
)
def test_a_link_from_text_or_an_array(db, type, values):
    if "[]" in type and db.engine != "postgresql":
        pytest.skip("it has no arrays")
    table(db, ID, [[1], [2], [3], [4]], "p")
    table(db, f"{ID}, refs {type}", [(n, f"'{value}'") for n, value in enumerate(values)])
    options = {"db": db.url, "link": "t.refs=p.id"}
    assert ids(dbsample.subset("t", **options), "p") == [1, 2, 3][: 2 + ("3" in values[0])]
    assert ids(dbsample.subset("p", where="id = 2", children="t", **options), "t") == [1]
    if "[]" in type:
        with pytest.raises(UsageError, match="an array can refer only"):
            dbsample.subset("p", db=db.url, link="p.id=t.refs", dry_run=True)


def test_rails_polymorphic_keys(db):
    for name in ("shop_categories", "people"):
        table(db, ID, [[1], [2]], name)
    rows = [(1, "'Shop::Category'", 1), (2, "'Person'", 1), (3, "'Person'", 2), (4, "'Ghost'", 1)]
    table(db, f"{ID}, owner_type VARCHAR(20), owner_id INT", rows, "pictures")
    up = dbsample.subset("pictures", db=db.url, app=True, where="id IN (1, 3, 4)")
    assert (ids(up, "shop_categories"), ids(up, "people")) == ([1], [2])
    assert "refers to Ghost" in up.notices[0]
    assert ids(dbsample.subset("people", db=db.url, app=True, where="id = 1"), "pictures") == [2]


def test_a_recipe_offers_likely_keys_and_does_not_follow_them(db, cli):
    table(db, ID, [[n] for n in range(1, 9)], "app_users")
    table(db, ID, [[1]], "app_stores")
    columns = f"{ID}, author_id INT, parent_id INT, store_id INT"
    table(db, columns, [(n, n, n - 1, 500 + n) for n in range(1, 9)], "app_pages")
    taken = dbsample.subset("app_pages", db=db.url, dry_run=True, save_recipe="r.toml")
    links = [
        "app_pages.author_id=app_users.id",
        "app_pages.parent_id=app_pages.id WHERE parent_id <> 0",
    ]
    assert taken.suggested_links == links
    assert dbsample.run_recipe("r.toml", app=True).counts["app_users"] == 0
    with open("r.toml", "r+") as file:
        text = file.read().replace('# "app_', '"app_')
        file.seek(0)
        file.truncate()
        file.write(text)
    assert dbsample.run_recipe("r.toml", app=True, where="id = 3").counts["app_users"] == 8


def test_a_dry_run_of_many_tables_can_be_reviewed(lite, cli):
    lite.run(
        "".join(
            f"CREATE TABLE t{n} ({ID}, up REFERENCES t{n // 2 if n < 86 else n});"
            for n in range(375)
        )
    )
    flags = ["t0", "--app", "--dry-run", "--db", lite.url]
    lines = cli(*flags).ok().splitlines()
    assert lines[0] == "86 of 375 tables can get rows."
    assert {"  t85: by up, of t42", "Created empty (289):"} < set(lines)
    assert (len(lines) < 110, max(map(len, lines)) <= 80) == (True, True)
    assert "t85 (children by t85.up=t42.id)" in cli(*flags, "-v").ok()


def test_names_match_across_case_and_number():
    for one, other in [
        ("OrderItem", "order_items"),
        ("Status", "statuses"),
        ("Movie", "movies"),
        ("Box", "boxes"),
    ]:
        assert stem(one) == stem(other)
    for name, other in [
        ("wp_usermeta", "wp_users"),
        ("InvoiceLine", "Invoice"),
        ("category_texts", "categories"),
    ]:
        assert starts_with(name, other)
    assert not starts_with("orders", "order")

"""What --app finds by itself, and the options that can say the same."""

import json

import pytest

import dbsample
from tests.support.rows import table

ID = "id INTEGER PRIMARY KEY"


def ids(taken, name):
    return sorted(row[0] for row in taken.tables[name].rows)


def numbered(db, name, count, start=1):
    table(db, ID, [[n] for n in range(start, start + count)], name)


def noted(taken, words):
    return [notice for notice in taken.notices if words in notice]


def followed(db, **options):
    review = dbsample.subset(db=db.url, app=True, dry_run=True, **options).review(in_full=True)
    lines = review.partition("that are followed")[2].partition("\n\n")[0].splitlines()[1:]
    return {line.strip() for line in lines}


@pytest.fixture
def club(lite):
    """Rider n has bike n. The small tables are reached by no key."""
    numbered(lite, "bikes", 400)
    riders = [(n, n) for n in range(1, 401)]
    table(lite, f"{ID}, bike INT REFERENCES bikes", riders, "riders")
    table(lite, "name TEXT PRIMARY KEY, next INT", [("'badge'", 3000)], "tickers")
    table(lite, "version TEXT", [["'a'"], ["'b'"]], "club_migrations")
    table(lite, f"{ID}, rider INT REFERENCES riders, note TEXT", [(1, 7, "'x'")], "visit_log")
    table(lite, "token TEXT", [["'abc'"]], "login_tokens")
    table(lite, f"{ID}, email TEXT, phone TEXT", [(1, "'a@b.c'", "'1'")], "sponsors")
    return lite


def test_small_tables_come_whole_and_logs_stay_empty(club):
    taken = dbsample.subset("riders", where="id = 7", app=True, db=club.url)
    filled = {name: count for name, count in taken.counts.items() if count}
    assert filled == {"bikes": 1, "riders": 1, "tickers": 1, "club_migrations": 2}
    assert noted(taken, "caches or tokens: login_tokens, visit_log")
    assert noted(taken, "rows in the source and none in the copy: sponsors.")
    asked = dbsample.subset("riders", where="id = 7", app=True, attach="visit_log", db=club.url)
    assert asked.counts["visit_log"] == 1


@pytest.mark.parametrize(
    "review", [{"mask": "riders.id=keep"}, {"mask": "*=keep", "mask_strict": True}, {}]
)
def test_a_reviewed_job_only_hears_of_new_tables(club, review):
    options = {"where": "id = 7", "db": club.url, **review}
    if review:
        taken = dbsample.subset("riders", app=True, **options)
    else:
        with open("r.toml", "w") as file:
            file.write('format = 1\napp = true\nsource = "riders"\n')
        taken = dbsample.run_recipe("r.toml", **options)
    assert (taken.counts["tickers"], taken.counts["visit_log"]) == (0, 1)
    assert noted(taken, "the small tables club_migrations, tickers,")


def test_prefixed_columns_and_labelled_ids_are_followed(db):
    table(
        db,
        "map_id INT PRIMARY KEY, map_title VARCHAR(20)",
        [(n, "'t'") for n in range(11, 61)],
        "map",
    )
    sheets = [(n, 11 + n % 50, f"'sc:{2000 + n}'") for n in range(300)]
    table(db, "sh_id INT PRIMARY KEY, sh_map INT, sh_where VARCHAR(20)", sheets, "sheet")
    numbered(db, "scans", 300, start=2000)
    taken = dbsample.subset("map", where="map_id = 12", app=True, db=db.url)
    assert ids(taken, "sheet") == list(range(1, 300, 50))
    assert ids(taken, "scans") == list(range(2001, 2300, 50))
    assert noted(taken, "sheet.sh_map=map.map_id")


def test_an_alias_in_a_polymorphic_column_leads_to_its_table(db):
    numbered(db, "recipes", 30)
    numbered(db, "wines", 30)
    rows = [(1, "'recipe'", 4), (2, "'wine'", 5), (3, "'ghost'", 6)]
    table(db, f"{ID}, ratable_type VARCHAR(20), ratable_id INT", rows, "ratings")
    taken = dbsample.subset("ratings", app=True, db=db.url)
    assert (ids(taken, "recipes"), ids(taken, "wines")) == ([4], [5])
    assert noted(taken, "may lack their parents: ratings.ratable_id.")


def test_composite_and_text_keys_and_ids_within_values_are_found(lite):
    table(lite, "code TEXT PRIMARY KEY", [[f"'h{n}'"] for n in range(30)], "harbours")
    table(
        lite,
        "dock INT, slot INT, PRIMARY KEY (dock, slot)",
        [(n, n + 1) for n in range(30)],
        "berths",
    )
    numbered(lite, "owners", 30)
    numbered(lite, "sails", 30)
    boats = [
        (n, f"'h{n}'", n, n + 1, f"""'{{"crew": [{{"owner_id": {n}}}]}}'""") for n in range(1, 30)
    ]
    table(lite, f"{ID}, harbour_code TEXT, dock INT, slot INT, papers TEXT", boats, "boats")
    facts = [(1, 3, "'sail_id'", "'9'"), (2, 3, "'length'", "'12'")]
    table(lite, f"{ID}, boat_id INT, name TEXT, value TEXT", facts, "boat_facts")
    taken = dbsample.subset("boats", where="id = 3", app=True, db=lite.url)
    assert taken.tables["harbours"].rows == [("h3",)]
    assert taken.tables["berths"].rows == [(3, 4)]
    assert (ids(taken, "owners"), ids(taken, "sails")) == ([3], [9])


def test_a_name_is_not_enough_if_the_values_do_not_fit(lite):
    numbered(lite, "stores", 30)
    numbered(lite, "versions", 30)
    rows = [(n, 500 + n, n % 5 + 1, n % 7 + 1) for n in range(1, 40)]
    table(lite, f"{ID}, store_id INT, version INT, stores INT", rows, "chains")
    assert followed(lite, source="chains") == set()


def test_a_row_that_names_its_own_child_is_found_by_its_values(lite):
    table(lite, f"{ID}, current INT", [(n, 3 * n) for n in range(1, 41)], "poems")
    table(lite, f"{ID}, poem_id INT", [(n, (n + 2) // 3) for n in range(1, 121)], "drafts")
    numbered(lite, "stamps", 120)
    assert followed(lite, source="poems") == {"drafts.poem_id=poems.id", "poems.current=drafts.id"}


def test_a_tree_of_paths_brings_its_ancestors_and_counts_its_children(db, empty):
    nodes = [(1, "'01'", 1, 2), (2, "'0101'", 2, 1), (3, "'0102'", 2, 0), (4, "'010101'", 3, 0)]
    table(db, f"{ID}, path VARCHAR(99) NOT NULL UNIQUE, depth INT, numchild INT", nodes, "shelves")
    taken = dbsample.subset("shelves", where="id = 4", app=True, db=db.url)
    assert taken.tables["shelves"].rows == [(1, "01", 1, 1), (2, "0101", 2, 1), (4, "010101", 3, 0)]
    taken.write_db("copy.db")
    assert dbsample.sample("SELECT sum(numchild) FROM shelves", db="copy.db").rows == [(2,)]


def test_nested_sets_bring_their_ancestors_and_lose_their_gaps(db):
    nodes = [(1, 1, 10, 1), (2, 2, 5, 1), (3, 3, 4, 1), (4, 6, 9, 1), (5, 7, 8, 1), (6, 1, 2, 2)]
    table(db, f"{ID}, lft INT, rgt INT, tree_id INT", nodes, "topics")
    taken = dbsample.subset("topics", where="id = 5", app=True, db=db.url)
    assert taken.tables["topics"].rows == [(1, 1, 6, 1), (4, 2, 5, 1), (5, 3, 4, 1)]


def test_a_list_of_ancestors_is_followed(lite):
    nodes = [(1, "NULL"), (2, "'1'"), (3, "'1/2'"), (4, "'1'")]
    table(lite, f"{ID}, ancestry TEXT", nodes, "folders")
    assert ids(dbsample.subset("folders", where="id = 3", app=True, db=lite.url), "folders") == [
        1,
        2,
        3,
    ]


@pytest.fixture
def chain(lite):
    """Each essay mentions two maps, and shares one with its neighbour."""
    numbered(lite, "essays", 200)
    numbered(lite, "maps", 300, start=0)
    rows = [(2 * n + j, "'Essay'", n, "'Map'", (n + j) // 2) for n in range(1, 201) for j in (0, 1)]
    table(lite, f"{ID}, from_type TEXT, from_id INT, to_type TEXT, to_id INT", rows, "mentions")
    return lite


def test_a_table_of_edges_is_attached_from_its_first_end_alone(chain):
    taken = dbsample.subset("essays", where="id = 1", app=True, db=chain.url)
    assert (ids(taken, "essays"), ids(taken, "maps")) == ([1], [0, 1])


def test_the_key_that_multiplies_a_subset_is_named_with_its_remedy(chain):
    taken = dbsample.subset("essays", where="id = 1", app=True, attach="mentions", db=chain.url)
    [notice] = noted(taken, "essays has 200 rows for a sample of 1")
    assert "mentions.from_id=essays.id" in notice
    assert notice.endswith("pass --skip mentions")


def test_a_link_takes_an_expression_or_a_json_path(db):
    numbered(db, "crates", 9)
    rows = [(n, f"'c-{n + 1}'", f"""'{{"in": [{{"crate": {n + 2}}}]}}'""") for n in range(1, 6)]
    table(db, f"{ID}, label VARCHAR(9), doc VARCHAR(99)", rows, "apples")
    for link, shift in {
        "substr(apples.label, 3)=crates.id": 1,
        "apples.doc.$.in[*].crate=crates.id": 2,
    }.items():
        up = dbsample.subset("apples", where="id = 2", link=link, db=db.url)
        assert ids(up, "crates") == [2 + shift]
        down = dbsample.subset("crates", where="id = 4", link=link, attach="apples", db=db.url)
        assert ids(down, "apples") == [4 - shift]


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("lower(bike)=bikes.id", "is malformed"),
        ("riders.bike.$=bikes.id", "is malformed"),
        ("nothing(riders.bike)=bikes.id", "cannot be followed"),
        ("riders.bike); DROP TABLE bikes; --=bikes.id", "--link"),
    ],
)
def test_a_bad_expression_is_refused(club, cli, link, words):
    result = cli("riders", "--related", "--link", link, "--db", club.url)
    assert result.code in (1, 2)
    assert words in result.err


def test_whole_and_attach_take_patterns_and_conditions(club, cli):
    options = {"where": "id = 7", "db": club.url}
    taken = dbsample.subset("riders", whole=["*s WHERE rowid = 1", "club_*"], skip="sp*", **options)
    assert (ids(taken, "bikes"), taken.counts["club_migrations"]) == ([1, 7], 2)
    for note, count in {"x": 1, "y": 0}.items():
        attach = f"visit_* WHERE note = '{note}'"
        assert dbsample.subset("riders", attach=attach, **options).counts["visit_log"] == count
    flags = ["riders", "--related", "--db", club.url]
    cli(*flags, "--whole", "bikes WHERE colour = 1").fails(1, "the condition of --whole bikes")
    cli(*flags, "--attach", "visit_log WHERE colour = 1").fails(1, "--attach visit_log.rider")


def test_a_masked_manifest_hides_the_values_of_those_conditions(club):
    options = {"whole": "tickers WHERE name = 'badge'", "mask": "riders.id=keep"}
    assert "badge" not in json.dumps(dbsample.subset("riders", db=club.url, **options).manifest)


def test_a_root_can_bring_no_children(lite):
    numbered(lite, "writers", 2)
    table(
        lite, f"{ID}, writer INT REFERENCES writers", [(n, 1 + n % 2) for n in range(400)], "memos"
    )
    with open("r.toml", "w") as file:
        file.write('app = true\n[[roots]]\nsource = "writers"\nwhere = "id = 1"\nchildren = []\n')
        file.write('[[roots]]\nsource = "memos"\nk = 2\n')
    taken = dbsample.run_recipe("r.toml", db=lite.url, manifest="m.json", output="out.sql")
    assert taken.counts["memos"] == 2
    assert dbsample.run_recipe("m.json").tables == taken.tables


def test_an_append_leaves_the_targets_own_small_tables_alone(club):
    options = {"app": True, "db": club.url, "into_db": "copy.db"}
    dbsample.subset("riders", where="id = 7", **options)
    club.run("INSERT INTO tickers VALUES ('medal', 1)")
    taken = dbsample.subset("riders", where="id = 8", if_exists="append", **options)
    assert (taken.counts["riders"], taken.counts["tickers"]) == (1, 0)


def test_a_key_that_the_engine_cannot_compare_is_not_followed(pg):
    pg.run("CREATE TYPE size AS ENUM ('s', 'm', 'l')")
    table(pg, "code TEXT PRIMARY KEY", [["'s'"], ["'m'"], ["'l'"], ["'xl'"]], "sizes")
    table(pg, f"{ID}, size_code size", [(1, "'s'"), (2, "'m'"), (3, "'l'")], "coats")
    assert dbsample.subset("sizes", app=True, db=pg.url).counts["sizes"] == 4


def test_an_abbreviation_comes_before_a_join_table_that_ends_in_it(lite):
    numbered(lite, "laboratory", 10)
    table(lite, f"{ID}, lab_id INT", [(n, n) for n in range(1, 7)], "team_lab")
    numbered(lite, "team", 3)
    table(lite, f"{ID}, lab_id INT", [(n, 1 + n % 4) for n in range(1, 9)], "badges")
    assert "badges.lab_id=laboratory.id" in followed(lite, source="badges")


def test_a_column_with_the_very_name_of_a_key_is_followed_and_a_flag_is_not(lite):
    table(lite, "kilnNumber INT PRIMARY KEY", [[n] for n in range(1, 30)], "kilns")
    numbered(lite, "glazes", 9)
    numbered(lite, "pot_glaze", 9)
    rows = [(n, n, n % 2, n % 2, 1 + n % 9) for n in range(1, 30)]
    columns = f"{ID}, kilnNumber INT, isParent INT, needs_glaze INT, glaze_id INT"
    table(lite, columns, rows, "pot_lids")
    assert followed(lite, source="pot_lids") == {
        "pot_lids.kilnNumber=kilns.kilnNumber",
        "pot_lids.glaze_id=glazes.id",
    }


def test_a_setting_brings_the_row_whose_type_it_names(lite):
    rows = [(n, "'cover'" if n % 9 == 0 else "'leaf'") for n in range(1, 90)]
    table(lite, f"{ID}, sheet_type TEXT", rows, "sheets")
    rows = [("'cover_on_top'", "'27'"), ("'leaf_limit'", "'36'")]
    rows += [(f"'colour_{letter}'", "'red'") for letter in "abcdefghijklmnopqrstuvwxyz"]
    table(lite, "name TEXT, value TEXT", rows, "options")
    assert ids(dbsample.subset("sheets", where="id = 1", app=True, db=lite.url), "sheets") == [
        1,
        27,
    ]


def test_keys_are_found_across_modules_and_wherever_their_id_stands(lite):
    numbered(lite, "yard_kiln", 30)
    numbered(lite, "staff_potter", 30)
    numbered(lite, "clays", 30)
    rows = [(n, n, n, n) for n in range(1, 9)]
    table(lite, f"{ID}, kiln INT, potterIdSecond INT, id_clay INT", rows, "shop_vase")
    assert followed(lite, source="shop_vase") == {
        "shop_vase.kiln=yard_kiln.id",
        "shop_vase.potterIdSecond=staff_potter.id",
        "shop_vase.id_clay=clays.id",
    }


def test_ids_that_are_filled_with_zeros_are_found(maria):
    table(maria, "id INT(5) ZEROFILL PRIMARY KEY", [[n] for n in range(1, 60, 2)], "kilns")
    table(maria, f"{ID}, kiln_id INT(8) ZEROFILL", [(n, n) for n in range(1, 9, 2)], "vases")
    assert dbsample.subset("vases", where="id = 3", app=True, db=maria.url).counts["kilns"] == 1

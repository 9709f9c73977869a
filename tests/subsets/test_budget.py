"""--budget, and the roots that --app chooses when it is given none."""

import re
from pathlib import Path

import pytest

import dbsample
from dbsample.options.budget import budget_of
from dbsample.subsets import budget
from tests.support.rows import table

ID = "id INTEGER PRIMARY KEY"
WORDS = f"'{'w' * 200}'"


def fill(db):
    """A forum of about 330 kB that declares no key. One member wrote half of it."""
    table(
        db,
        f"{ID}, email VARCHAR(30), phone VARCHAR(9)",
        [(n, f"'m{n}@x.y'", "'1'") for n in range(1, 41)],
        "members",
    )
    threads = [(n, 1 if n % 2 else 1 + n % 40, WORDS) for n in range(1, 301)]
    table(db, f"{ID}, member_id INT, body TEXT", threads, "threads")
    replies = [(n, 1 + n % 300, 1 + n % 40, WORDS) for n in range(1, 901)]
    table(db, f"{ID}, thread_id INT, member_id INT, body TEXT", replies, "replies")
    table(db, f"{ID}, body TEXT", [(n, f"'{'w' * 50}'") for n in range(1, 1201)], "proverbs")
    table(db, "name VARCHAR(9), value TEXT", [("'title'", "'Forum'")], "settings")
    table(db, f"{ID}, line TEXT", [(n, "'x'") for n in range(1, 9)], "access_log")
    return db


@pytest.fixture
def forum(lite):
    return fill(lite)


def written_bytes(taken):
    taken.write("rows/")
    return sum(path.stat().st_size for path in Path("rows").glob("*.csv"))


def test_a_copy_is_between_half_of_its_budget_and_all_of_it(db):
    taken = dbsample.subset(app=True, budget="100kB", db=fill(db).url, seed=1)
    assert 50_000 <= written_bytes(taken) <= 100_000
    counts = taken.counts
    assert (counts["settings"], counts["access_log"]) == (1, 0)
    assert counts["replies"] >= 3 * (counts["threads"] - 4) > 0
    assert (0 < counts["threads"] < 100, 0 < counts["proverbs"] < 400) == (True, True)
    assert re.search(r"chose to sample threads \(\d+\), proverbs \(\d+\)", "".join(taken.notices))


def test_a_budget_sizes_a_named_table_and_may_be_a_share(forum):
    taken = dbsample.subset("proverbs", budget="10%", db=forum.url, seed=1)
    assert 16_000 <= written_bytes(taken) <= 34_000
    again = dbsample.subset("proverbs", taken.manifest["k"], db=forum.url, seed=1)
    assert again.tables == taken.tables


def test_a_budget_of_everything_copies_every_row(forum):
    for source in (None, "threads"):
        counts = dbsample.subset(source, app=True, budget="100%", db=forum.url).counts
        assert counts == {
            "members": 40,
            "threads": 300,
            "replies": 900,
            "proverbs": 1200,
            "settings": 1,
            "access_log": 8,
        }


def test_a_budget_that_is_too_small_says_how_much_would_do(forum, cli):
    flags = ["--app", "--db", forum.url, "--seed", 1, "-o", "out.sql"]
    result = cli(*flags, "--budget", "1kB")
    result.fails(1, "over the budget of 1 kB")
    cli(*flags, "--budget", re.search(r"--budget (\S+),", result.err)[1]).ok()


def test_a_budget_that_cannot_be_filled_is_said(forum):
    taken = dbsample.subset("members", budget="1MB", db=forum.url)
    assert "of its budget of 1 MB: the sampled tables have no more rows" in "".join(taken.notices)


def test_without_a_budget_k_is_that_of_the_largest_root(forum):
    taken = dbsample.subset(k=120, app=True, db=forum.url)
    assert "chose to sample threads (30), proverbs (120)" in "".join(taken.notices)


def test_a_recipe_and_a_manifest_repeat_all_that_was_found(forum):
    options = {"save_recipe": "r.toml", "manifest": "m.json", "output": "out.sql"}
    table(forum, f"{ID}, line TEXT", [(n, WORDS) for n in range(1, 500)], "error_log")
    taken = dbsample.subset(app=True, budget="25%", db=forum.url, **options)
    assert '"replies.thread_id=threads.id"' in Path("r.toml").read_text()
    assert dbsample.run_recipe("r.toml").tables == taken.tables
    assert dbsample.run_recipe("m.json").tables == taken.tables
    forum.run("CREATE TABLE prices (n INT); INSERT INTO prices VALUES (1)")
    assert dbsample.run_recipe("r.toml", budget="50kB").counts["prices"] == 0


def test_a_dry_run_gives_the_rows_and_bytes_of_each_table(forum):
    taken = dbsample.subset("threads", where="id = 5", app=True, dry_run=True, db=forum.url)
    assert re.search(r"\n +3 +6\d0 B  replies\n +1 +210 B  threads\n", taken.review())
    assert taken.counts == {}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--budget", "200"], "give a size, as in 200MB"),
        (["--budget", "101%"], "up to 100%"),
        (["--budget", "1MB", "-k", 5], "give the size one way"),
        (["--where", "id = 1"], "--where is about one table"),
        (["orders", "--budget", "100%", "--where", "id = 1"], "copies every row"),
    ],
)
def test_wrong_usage_is_refused(cli, flags, words):
    cli("--app", "--db", "demo", *flags).fails(2, words)


def test_sizes_are_read_in_common_spellings():
    spellings = {"200MB": 2e8, "1.5 gb": 1.5e9, "2G": 2e9, "1KiB": 1024, "90B": 90, "1%": 10, 7: 7}
    assert {text: budget_of(text).of(1000) for text in spellings} == spellings


@pytest.mark.parametrize(
    "size", [lambda x: 1e9 * x**0.3 + 10, lambda x: 1e7 * x**3, lambda x: 6e5 + 1e9 * x]
)
def test_the_search_ends_within_the_budget_on_curves_far_from_a_line(size):
    tried = []
    reached = budget.fit(lambda share: tried.append(share) or size(share), 1e6, 1e-3)
    assert 5e5 <= reached == size(tried[-1]) <= 1e6


def test_a_table_that_only_groups_the_main_rows_is_no_root(forum):
    table(forum, f"{ID}, title TEXT", [(n, WORDS) for n in range(1, 121)], "boards")
    rows = [(n, 1 + n % 120, WORDS, 1) for n in range(1, 1501)]
    table(forum, f"{ID}, board_id INT, body TEXT, member_id INT", rows, "adverts")
    rows = [(n, n, 1, 1) for n in range(1, 1501, 3)]
    table(forum, f"{ID}, advert_id INT, member_id INT, price INT", rows, "offers")
    notices = "".join(dbsample.subset(app=True, budget="30%", db=forum.url, seed=1).notices)
    assert "chose to sample adverts (" in notices


def test_a_source_with_no_tables_is_said_to_have_none(db, cli):
    db.run("CREATE VIEW just_one AS SELECT 1 AS one")
    cli("--app", "--budget", "80%", "--db", db.url).fails(1, "no table of the source has rows")


def test_the_versions_of_a_row_come_with_it(forum):
    table(forum, f"{ID}, member_id INT", [(n, n) for n in range(1, 41)], "signatures")
    rows = [(n, 1 + n % 40, 1 + n % 40, WORDS) for n in range(1, 161)]
    table(forum, f"{ID}, signature_id INT, member_id INT, body TEXT", rows, "signature_versions")
    counts = dbsample.subset(app=True, budget="120kB", db=forum.url, seed=1).counts
    assert counts["signature_versions"] == 4 * counts["signatures"] == 4 * counts["members"]


def test_a_rows_one_part_comes_with_it_though_it_leads_round(forum):
    table(forum, f"{ID}, member_id INT", [(n, n) for n in range(1, 41)], "member_blogs")
    table(
        forum, f"{ID}, member_blog_id INT", [(n, 1 + n % 40) for n in range(1, 161)], "wiki_pages"
    )
    rows = [(n, n, 1 + n % 7, WORDS) for n in range(1, 161)]
    table(forum, f"{ID}, wiki_page_id INT, member_id INT, body TEXT", rows, "wiki_texts")
    counts = dbsample.subset(app=True, budget="200kB", db=forum.url, seed=1).counts
    assert counts["wiki_texts"] == counts["wiki_pages"] > 2


def test_permissions_come_whole_with_all_that_they_refer_to(forum):
    table(forum, f"{ID}, body TEXT", [(n, WORDS) for n in range(1, 121)], "screens")
    table(forum, ID, [[1], [2], [3]], "roles")
    rows = [(n, 1 + n % 120, 1 + n % 3) for n in range(1, 301)]
    table(forum, f"{ID}, screen_id INT, role_id INT", rows, "permissions")
    counts = dbsample.subset(app=True, budget="150kB", db=forum.url, seed=1).counts
    assert (counts["screens"], counts["roles"], counts["permissions"]) == (120, 3, 300)

"""A program written against a release keeps working, and its seeds pick the same rows.

Each folder here holds the records of one release. Later ones may add to them, and change nothing.
"""

import json
import logging
import shutil
import signal
from pathlib import Path

import pytest

import dbsample
from dbsample.options.mask_rules import RELEASED, RULES
from tests.release import masks, recording, seeds, subsets
from tests.support.command import finish, running, spawn
from tests.support.embedded import Sqlite

ORDERS = ["orders", "--db", "demo"]


def folders_with(name):
    folders = [path.parent for path in sorted(Path(__file__).parent.glob(f"[0-9]*/{name}"))]
    assert folders
    return folders


def releases_with(name):
    """Run a test for each release that has this record."""
    return pytest.mark.parametrize("release", folders_with(name), ids=lambda path: path.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def within(now, then):
    """`now` without the keys that `then` lacks, at any depth."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: within(now[key], then[key]) for key in then if key in now}
    return now


@releases_with("flags.json")
def test_every_flag_is_there(release):
    then = recorded(release, "flags")
    assert within(recording.flags(), then) == then


def test_every_flag_is_taken(cli):
    Path("q.sql").write_bytes("SELECT id, 'é' AS e FROM orders".encode("cp1252"))
    into = "--into u --into-db u.db --if-exists"
    for line in [
        "-f q.sql --encoding cp1252 --size 2 --timeout 60 --method classic --max-rows 9 --quiet",
        "--file q.sql --encoding cp1252 -k 2 --seed 1 --shuffle --verbose --output a.tsv",
        "orders --where id>1 --by status --by employee_id --proportional --min-per-group 1 -q",
        "orders --weight total -o a.csv --delimiter ; --null NA --no-header --excel -v",
        "orders --key id --key status --fraction 1% --weight-column n --manifest m.json",
        "orders --with-replacement --format sql --sql-table u",
        f"orders {into} replace --force --no-record",
        f"orders {into} append",
        "orders --into v --into-db u.db --since id",
        "orders --related --root orders --children order_items --max-children 1 --whole products",
        "orders --related --link orders.id=customers.id --dry-run",
    ]:
        assert cli(*line.split(), "--db", "demo").code == 0, line


@releases_with("names.json")
def test_names_and_signatures(release):
    then, now = recorded(release, "names"), recording.names()
    for name, thing in then.items():
        if "bases" in thing:  # a class may gain some
            now[name]["bases"] = [base for base in now[name]["bases"] if base in thing["bases"]]
    assert within(now, then) == then
    for name, thing in then.items():
        calls = [(thing, now[name])]
        calls += [(each, now[name]["members"][m]) for m, each in thing.get("members", {}).items()]
        for old, new in ((a["parameters"], b["parameters"]) for a, b in calls if "parameters" in a):
            positional = [key for key in old if old[key]["kind"] != "KEYWORD_ONLY"]
            assert list(new)[: len(positional)] == positional, name
            assert all("default" in new[key] for key in new.keys() - old.keys()), name


@releases_with("attributes.json")
def test_attributes_of_results(release):
    now = recording.attributes()
    for name, attributes in recorded(release, "attributes").items():
        assert set(attributes) <= set(now[name])


def test_loggers(caplog):
    caplog.set_level(logging.DEBUG, "dbsample")
    sample = dbsample.sample("SELECT 1 AS a, 2 AS a", db="demo", to=dbsample.ToFile("a.jsonl"))
    logged = {(record.name, record.levelname) for record in caplog.records}
    assert logged >= {("dbsample", "WARNING"), ("dbsample.sql", "DEBUG")}
    assert sample.notices == [r.getMessage() for r in caplog.records if r.levelname == "WARNING"]
    assert any(isinstance(h, logging.NullHandler) for h in logging.getLogger("dbsample").handlers)


@pytest.mark.parametrize(
    ("code", "arguments"),
    [
        (0, ORDERS),
        (0, ["--version"]),
        (1, ["nothing", "--db", "demo"]),
        (1, [*ORDERS, "-o", "no/folder.csv"]),
        (1, [*ORDERS, "--max-rows", "5"]),
        (1, [*ORDERS, "--timeout", "0.000001"]),
        (2, []),
        (2, [*ORDERS, "--nonsense"]),
        (2, [*ORDERS, "--proportional"]),
        (3, ["orders", "--db", "missing.db"]),
    ],
)
def test_exit_codes(code, arguments):
    assert spawn(*arguments).code == code


def test_the_exit_code_of_an_interrupt():
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
    with running(endless, "--db", "demo", "-v") as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert finish(process).code == 130


def test_seeds_pick_the_same_rows(source, request):
    recording.fill(source)
    engine = "portable" if request.node.callspec.params["source"] == "portable" else source.engine
    now = recording.samples(source)
    for release in folders_with("samples.json"):
        then = recorded(release, "samples")[engine]
        assert within(now, then) == then, release.name


@pytest.mark.spark
def test_seeds_pick_the_same_rows_on_spark(cluster):
    now = recording.samples(cluster)
    for release in folders_with("samples.json"):
        then = recorded(release, "samples")["spark"]
        assert within(now, then) == then, release.name


@pytest.mark.parametrize("db", ["pg", "maria", "lite"], indirect=True)
@releases_with("subsets.json")
def test_seeds_pick_the_same_subsets(release, db):
    assert json.dumps(recording.subsets(db)) == json.dumps(recorded(release, "subsets")[db.engine])


@releases_with("manifests.json")
def test_manifests_keep_their_keys_and_values(release):
    then = recorded(release, "manifests")
    for manifest in then.values():
        del manifest["seconds"], manifest["version"]
    assert within(recording.manifests(), then) == then


@releases_with("folder")
def test_a_subsets_folder_is_known_and_written_alike(release):
    shutil.copytree(release / "folder", "folder")
    recording.write_folder("folder")
    for file in (release / "folder").glob("*.csv"):
        assert Path("folder", file.name).read_bytes() == file.read_bytes()


@releases_with("since.sql")
def test_a_since_table_goes_on_being_refreshed(release):
    Sqlite("since.db").run((release / "since.sql").read_text())
    then = recorded(release, "since")
    assert {rows: recording.refresh(int(rows)) for rows in then} == then
    assert Sqlite("since.db").run("SELECT run, rows_seen FROM dbsample_runs ORDER BY run") == [
        *enumerate([3, 45, 108, 450], 1)
    ]


@pytest.mark.slow
@releases_with("seeds.json")
def test_fast_cover_and_split_pick_the_same_rows(release, source, request):
    seeds.fill(source)
    engine = "portable" if request.node.callspec.params["source"] == "portable" else source.engine
    then = recorded(release, "seeds")[engine]
    for case in seeds.MAY_GET_FASTER:
        if then[case].startswith("stream"):
            del then[case]
    assert within(seeds.seeds(source), then) == then


@pytest.mark.spark
@releases_with("seeds.json")
def test_fast_cover_and_split_pick_the_same_rows_on_spark(release, cluster):
    then = recorded(release, "seeds")["spark"]
    assert within(seeds.seeds(cluster), then) == then


@pytest.mark.slow
@pytest.mark.parametrize("db", ["pg", "maria", "lite"], indirect=True)
@releases_with("subsets")
def test_subsets_have_the_same_rows_order_and_text(release, db):
    subsets.fill(db)
    files = sorted((release / "subsets" / db.engine).glob("*.txt"))
    assert files
    for file in files:
        then = subsets.of_text(file.read_text())
        now = subsets.subset(db, file.stem, **subsets.AS_A_REVIEWED_JOB.get(file.stem, {}))
        if file.stem == "app":
            assert set(then["rows"]) <= set(subsets.subset(db, file.stem)["rows"])
        assert now["rows"] == then["rows"], file.stem
        assert now["folder"] == then["folder"], file.stem
        if then["server"] == [subsets.server(db)]:
            assert _less_the_search_path(now) == _less_the_search_path(then), file.stem


def _less_the_search_path(recorded):
    """Where a script sets it is no part of its result."""
    return [line for line in recorded["script"] if "set_config('search_path'" not in line]


@pytest.mark.slow
@releases_with("masks.json")
def test_each_rule_gives_the_same_values(release):
    then = recorded(release, "masks")
    del then["auto of JSON"]  # it is no rule, and moves on to better ones
    assert within(masks.values(), then) == then


def test_every_rule_is_recorded():
    assert {rule.partition(":")[0] for rule in masks.TEXTS} == {*RELEASED, "const"}
    assert {*RELEASED, *masks.NEWER_TEXTS} >= set(RULES) - {"auto", "all", "copies"}


def test_each_rule_that_awaits_its_release_gives_the_same_values():
    then = json.loads((Path(__file__).parent / "newer_masks.json").read_text())
    assert masks.newer_values() == then


@releases_with("masked_since.sql")
def test_a_masked_since_table_goes_on_being_refreshed(release):
    Sqlite("masked.db").run((release / "masked_since.sql").read_text())
    then = recorded(release, "masked_since")
    assert {rows: masks.refresh(int(rows)) for rows in then} == then


@pytest.mark.slow
@pytest.mark.parametrize("kind", recording.RECIPES)
@releases_with("recipes")
def test_a_recipe_writes_the_same_files(release, kind):
    written = recording.run_recipe(release / "recipes" / f"{kind}.toml")
    assert written == recorded(release, f"recipes/{kind}")


@pytest.mark.slow
@releases_with("reports.json")
def test_reports_keep_their_keys_and_values(release):
    then = recorded(release, "reports")
    assert within(recording.reports(), then) == then

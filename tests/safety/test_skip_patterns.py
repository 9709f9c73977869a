"""`--skip` takes patterns."""

import pytest

import dbsample
from dbsample import UsageError
from dbsample.options.patterns import parse_pattern


@pytest.mark.parametrize("engine", ["pg", "maria", "lite"])
def test_a_pattern_leaves_its_tables_empty(request, engine):
    db = request.getfixturevalue(engine)
    db.run("CREATE TABLE site (id int PRIMARY KEY)")
    db.run("INSERT INTO site VALUES (1)")
    for name in ("cms_page", "cms_menu", "cmsx"):
        db.run(f"CREATE TABLE {name} (site int, FOREIGN KEY (site) REFERENCES site (id))")
        db.run(f"INSERT INTO {name} VALUES (1)")
    taken = dbsample.subset("site", db=db.url, app=True, skip="cms_*")
    assert taken.counts == {"site": 1, "cms_page": 0, "cms_menu": 0, "cmsx": 1}
    for pattern in ("blog_*", "nowhere.*"):
        with pytest.raises(UsageError, match="matches no table"):
            dbsample.subset("site", db=db.url, app=True, skip=pattern)
    with pytest.raises(UsageError, match="both a root and"):
        dbsample.subset("site", db=db.url, app=True, skip="*")


@pytest.mark.parametrize(
    ("pattern", "name", "matches"),
    [
        ("CMS_*", "cms_page", True),
        ('"CMS_"*', "cms_page", False),
        ('"CMS_"*', "CMS_page", True),
        ("*_log", "a_log_b", False),
        ('"a.*[x]"*', "a.*[x]y", True),
        ('"a*"*', "ab", False),
        ("*a" * 40 + "b", "a" * 63, False),
    ],
)
def test_only_an_unquoted_star_is_special(pattern, name, matches):
    [part] = parse_pattern(pattern)
    assert part.matcher(str.lower, str)(name) is matches


@pytest.mark.parametrize("text", ["plain", '"a*"', "a.b.*", '"open*', ".*"])
def test_what_is_no_pattern(text):
    assert parse_pattern(text) is None

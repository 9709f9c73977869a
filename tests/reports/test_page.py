"""The page, as Chromium reads it."""

import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import dbsample

MARKUP = ["<script>document.title='ran'</script>", '"><img src=x onerror=document.write(7*191)>']
TAGS = "html head meta link title style body header h1 h2 pre p main section div span b i em bdi "
TAGS += "table tbody tr th td footer ul li svg marker path g rect text"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.texts.append(data)


def opened(path):
    if not (browser := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no chromium")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium does not start as root otherwise
    command = [browser, "--headless", *offline, *as_root, "--dump-dom", path.as_uri()]
    return Page(
        subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    )


@pytest.mark.slow
@pytest.mark.parametrize("take", [dbsample.sample, dbsample.subset])
def test_names_and_values_stay_text(lite, tmp_path, take):
    table, column = ('"' + text.replace('"', '""') + '"' for text in MARKUP)
    with lite.connect() as connection:
        connection.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {column} TEXT)")
        rows = [(MARKUP[n % 2],) for n in range(50)]
        connection.executemany(f"INSERT INTO {table} VALUES (NULL, ?)", rows)
    take(table, 20, db=lite.url, report="r.html", seed=1)
    page = opened(tmp_path / "r.html")
    assert page.tags <= set(TAGS.split())
    assert not {"src", "onerror"} & page.attributes
    assert MARKUP[0] in "".join(page.texts)
    assert take is dbsample.subset or page.texts.count(MARKUP[1]) == 2
    assert not {"ran", "1337"} & set(page.texts)

"""A copy's search finds the masked words, and none of the real ones."""

from pathlib import Path

import pytest

import dbsample

PEOPLE = """
CREATE TABLE person (id int PRIMARY KEY, email text, touched int DEFAULT 0, words tsvector {});
CREATE TABLE audit (id int);
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  NEW.touched := NEW.touched + 1; INSERT INTO audit VALUES (NEW.id); RETURN NEW; END $$;
CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  IF TG_OP = 'INSERT' OR NEW.email <> OLD.email THEN NEW.words := to_tsvector('simple', NEW.email);
  END IF; INSERT INTO audit VALUES (NEW.id); RETURN NEW; END $$;
CREATE TRIGGER a_touch BEFORE UPDATE ON person FOR EACH ROW EXECUTE FUNCTION touch();
{};
INSERT INTO person (id, email) VALUES (1, 'ulla@heron.io'), (2, 'rene@heron.io'); TRUNCATE audit"""
TRIGGER = "CREATE TRIGGER fill BEFORE INSERT OR UPDATE ON person FOR EACH ROW EXECUTE FUNCTION "
BUILT_IN = f"{TRIGGER}tsvector_update_trigger(words, 'pg_catalog.simple', email)"
FOUND = "SELECT touched FROM person WHERE words = to_tsvector('simple', email) AND email !~ 'heron'"


@pytest.mark.slow
@pytest.mark.usefixtures("dump_on_the_path")
@pytest.mark.parametrize(
    "way",
    [
        ("GENERATED ALWAYS AS (to_tsvector('simple', email)) STORED", ""),
        ("NOT NULL", BUILT_IN),
        ("", f"{TRIGGER}fill()"),
    ],
    ids=["formula", "built-in trigger", "own trigger"],
)
def test_a_vector_is_rebuilt_and_nothing_else_changes(pg, empty, way):
    pg.run(PEOPLE.format(*way))
    direct, scripted = empty("pg"), empty("pg")
    options = {"app": True, "mask": "email=email", "into_db": direct.url, "output": "copy.sql"}
    notices = dbsample.subset("person", db=pg.url, **options).notices
    scripted.load(Path("copy.sql").read_bytes())
    for new in (direct, scripted):
        assert [int(n) for (n,) in new.run(FOUND)] == [0, 0]
        assert new.run("SELECT * FROM audit") == []
    assert not any("search vectors" in notice for notice in notices)


@pytest.mark.slow
def test_a_vector_that_the_application_fills_is_made_from_its_row(pg, empty):
    pg.run(
        """CREATE TABLE page (id int PRIMARY KEY, title text, author text, slug text,
          words tsvector);
        INSERT INTO page VALUES (1, 'Die alten Häuser', 'Zebedee', 'x'), (2, 'Katzen', NULL, 'y');
        UPDATE page SET words = setweight(to_tsvector('german', title), 'A')
          || to_tsvector('german', coalesce(author, ''));
        INSERT INTO page VALUES (3, 'Entwurf', NULL, 'z', NULL)"""
    )
    options = {"db": pg.url, "mask": "author=const:Erfunden", "into_db": (new := empty("pg")).url}
    for again in ({}, {"if_exists": "replace", "force": True}):
        assert "made anew" in "".join(dbsample.subset("page", **options, **again).notices)
        assert [words for (words,) in new.run("SELECT words::text FROM page ORDER BY id")] == [
            "'alt':2A 'erfund':4 'haus':3A",
            "'katz':1A",
            None,
        ]


@pytest.mark.slow
def test_the_vectors_that_cannot_be_rebuilt_are_named(pg, empty):
    pg.run(
        """CREATE TABLE person (id int PRIMARY KEY, email text, words tsvector);
        CREATE TABLE lookup (id int PRIMARY KEY REFERENCES person, doc tsvector);
        INSERT INTO person VALUES (1, 'ulla@heron.io', 'unrelated');
        INSERT INTO lookup VALUES (1, 'ulla')"""
    )
    options = {"mask": "email=email", "into_db": empty("pg").url}
    notices = "\n".join(dbsample.subset("lookup", db=pg.url, **options).notices)
    assert "fills them: person.words" in notices
    assert "masked columns: lookup.doc" in notices


@pytest.mark.slow
def test_a_fulltext_index_has_the_masked_words(maria, empty):
    maria.run("CREATE TABLE t (id int PRIMARY KEY, name varchar(30), FULLTEXT (name))")
    maria.run("INSERT INTO t VALUES (1, 'Zebedee')")
    dbsample.subset(
        "t", db=maria.url, mask="name=const:Invented", into_db=(new := empty("maria")).url
    )
    search = "SELECT id FROM t WHERE MATCH (name) AGAINST ('{}')"
    assert [len(new.run(search.format(word))) for word in ("Zebedee", "Invented")] == [0, 1]


@pytest.mark.parametrize("content", ["", ", content=''", ", content=person"])
def test_a_full_text_table_is_filled_from_the_masked_rows(lite, empty, content):
    lite.run(
        f"""CREATE TABLE person (id integer PRIMARY KEY, name text); CREATE TABLE audit (id int);
        CREATE VIRTUAL TABLE words USING fts5(name{content});
        CREATE TRIGGER fill AFTER INSERT ON person WHEN new.name NOT NULL BEGIN
          INSERT INTO audit VALUES (new.id);
          INSERT INTO words (rowid, name) VALUES (new.rowid, new.name); END;
        INSERT INTO person VALUES (7, 'Zebedee'), (8, NULL); DELETE FROM audit"""
    )
    direct, scripted = empty("lite"), empty("lite")
    options = {"app": True, "mask": "name=const:Invented", "into_db": direct.url, "output": "c.sql"}
    dbsample.subset("person", db=lite.url, **options)
    scripted.load(Path("c.sql").read_bytes())
    for new in (direct, scripted):
        search = "SELECT rowid FROM words WHERE words MATCH '{}'"
        assert [new.run(search.format(word)) for word in ("Zebedee", "Invented")] == [[], [(7,)]]
        assert new.run("SELECT * FROM audit") == []
    assert "Zebedee" not in Path("c.sql").read_text()

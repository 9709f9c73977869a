"""Logging in as the engine's own client does, and what is said when that fails."""

import os
import pty
import secrets
import subprocess
from pathlib import Path

import pytest

import dbsample
from dbsample import UsageError
from dbsample.engines.mysql.option_files import read_options
from tests.support import postgres
from tests.support.command import running
from tests.support.processes import free_port

PASSWORD = "Zq 'é#\\"


@pytest.fixture
def ann(maria):
    """A MariaDB database, by an address that lacks its user's password."""
    name = f"ann_{secrets.token_hex(4)}"
    account = f"{name}@localhost, {name}@'%'"
    literal = PASSWORD.replace("\\", "\\\\").replace("'", "''")
    maria.run(f"CREATE USER {account}")
    for each in account.split(", "):
        maria.run(f"ALTER USER {each} IDENTIFIED BY '{literal}'")
    maria.run(f"GRANT ALL ON * TO {account}")
    yield maria.changed(username=name, password="")
    maria.run(f"DROP USER {account}")


def test_the_clients_option_file_and_variable(ann, maria, cli, monkeypatch):
    url = ann.sqlalchemy_url
    cli("SELECT 1", "--db", ann.url).fails(3, "~/.my.cnf or in MYSQL_PWD")
    Path("more.cnf").write_text('[client]\npassword = "Zq \'é#\\\\" # a comment\n')
    login = f"[mysqld]\nuser=no\n[client]\nuser={url.username}\n!include {Path.cwd()}/more.cnf\n"
    Path(".my.cnf").write_text(f"{login}[mysql]\nhost=127.0.0.1\nport={ann.port}\nno-beep\n")
    for address in (ann.url, f"mysql://127.0.0.1:{ann.port}/", "mysql://"):
        assert url.username in cli("SELECT current_user", "--db", address).ok()
    assert "root" in cli("SELECT current_user", "--db", maria.url).ok()
    Path(".my.cnf").write_text(f"{login}[client]\nhost=db.example\n")
    cli("SELECT 1", "--db", ann.url).fails(3, "using password: NO")
    monkeypatch.setenv("MYSQL_PWD", PASSWORD)
    assert cli("SELECT 1 AS n", "--db", ann.url).ok() == "n\n1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_option_files_as_editors_save_them(encoding):
    Path("a.cnf").write_text("[Client]\r\n; no\r\nloose-ssl_ca = a b \r\nssl\r\n", encoding)
    assert read_options("a.cnf", ["client"]) == {"sslca": "a b", "ssl": ""}
    Path("a.cnf").write_text("!include a.cnf\n")
    with pytest.raises(UsageError, match="loop"):
        read_options("a.cnf", ["client"])


def on_a_terminal(*arguments, stdout=None):
    """Type the password at each prompt."""
    ours, theirs = pty.openpty()
    ends = {"stdin": theirs, "stdout": stdout or theirs, "stderr": theirs}
    with running(*arguments, **ends, start_new_session=True) as process:
        os.close(theirs)
        shown = b""
        try:
            while data := os.read(ours, 4096):
                shown += data
                if shown.endswith(b": ") and b"Password for" in shown.splitlines()[-1]:
                    os.write(ours, f"{PASSWORD}\n".encode())
        except OSError:
            pass
        process.communicate(timeout=60)
    os.close(ours)
    return process.returncode, shown.decode()


@pytest.mark.slow
def test_a_terminal_is_asked_once_and_nothing_else_is(ann, start, cli):
    server = start(postgres.local_server(rules="host all ann 127.0.0.1/32 scram-sha-256"))
    server.run(f"CREATE ROLE ann LOGIN SUPERUSER PASSWORD $${PASSWORD}$$")
    for url in (ann.url, server.changed(username="ann").url):
        code, shown = on_a_terminal("SELECT 1 AS n", "--db", url, "--into", "u", "-v")
        assert (code, shown.count("Password for"), "Zq" in shown) == (0, 1, False), shown
        code, shown = on_a_terminal("SELECT 1", "--db", url, stdout=subprocess.PIPE)
        assert (code, "Password for" in shown) == (3, False)
        with pytest.raises(dbsample.ConnectError, match="Give the password"):
            dbsample.sample("SELECT 1", db=url)
    cli("t", "--db", server.changed(username="ann", password="x").url).fails(3, "and the password")


def test_the_remedy_fits_the_cause(pg, maria, cli):
    for db in (pg, maria):
        cli("t", "--db", db.changed(database="gone").url).fails(3, "Check the database's name")
        cli("t", "--db", db.changed(port=free_port()).url).fails(3, "No server is ready")
    cli("t", "--db", pg.with_settings(colour="red").url).fails(3, "Correct that option")

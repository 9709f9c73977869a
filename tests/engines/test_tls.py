"""TLS that an address asks for is enforced, against servers with certificates of our own."""

from contextlib import ExitStack

import pytest

from tests.conftest import _required
from tests.support import mysql, postgres
from tests.support.certificates import write_certificates
from tests.support.processes import server_folder

pytestmark = pytest.mark.slow

UNTRUSTED, OTHER_NAME = "could not be verified", "for another name"
IS_ENCRYPTED = {
    "mysql": "SELECT variable_value <> '' AS tls FROM {}.session_status "
    "WHERE variable_name = 'SSL_CIPHER'",
    "postgresql": "SELECT ssl::int AS tls FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
}


@pytest.fixture(scope="module")
def secured():
    with ExitStack() as stack:
        folder = stack.enter_context(server_folder())
        write_certificates(folder)
        files = {"ca": "ca.pem", "cert": "server.pem", "key": "server.key"}
        maria = mysql.local_server(*(f"--ssl-{k}={folder / v}" for k, v in files.items()))
        pg = postgres.local_server(
            rules="hostssl all ann all cert",
            ssl="on",
            **{f"ssl_{k}_file": folder / v for k, v in files.items()},
        )
        servers = {s.engine: s for s in map(stack.enter_context, map(_required, (maria, pg)))}
        servers["postgresql"].run("CREATE ROLE ann LOGIN")
        servers["mysql"].run("CREATE USER ann@localhost REQUIRE X509")
        yield folder, servers


@pytest.mark.parametrize(
    ("engine", "host", "options", "outcome"),
    [
        ("mysql", "127.0.0.1", "", 1),
        ("mysql", "127.0.0.1", "ssl-mode=DISABLED", 0),
        ("mysql", "127.0.0.1", "useSSL=false", 0),
        ("mysql", "127.0.0.1", "ssl-mode=REQUIRED", 1),
        ("mysql", "127.0.0.1", "ssl_ca=ca.pem", 1),
        ("mysql", "127.0.0.1", "ssl_ca=other.pem", UNTRUSTED),
        ("mysql", "127.0.0.1", "ssl_ca=other.pem&ssl-mode=REQUIRED", UNTRUSTED),
        ("mysql", "127.0.0.1", "ssl_ca=other.pem&ssl_verify_cert=false", 1),
        ("mysql", "127.0.0.1", "ssl_verify_cert=required", UNTRUSTED),
        ("mysql", "127.0.0.1", "sslMode=VERIFY_CA&ssl_ca=ca.pem", 1),
        ("mysql", "localhost", "ssl_verify_identity=true", UNTRUSTED),
        ("mysql", "localhost", 'ssl={"rejectUnauthorized":true}', UNTRUSTED),
        ("mysql", "localhost", "ssl-mode=VERIFY_IDENTITY&ssl-ca=ca.pem", 1),
        ("mysql", "127.0.0.1", "ssl-mode=VERIFY_IDENTITY&ssl-ca=ca.pem", OTHER_NAME),
        ("mysql", "localhost", "sslaccept=strict&sslcert=ca.pem", 1),
        ("mysql", "127.0.0.1", "sslaccept=accept_invalid_certs", 1),
        ("mysql", "127.0.0.1", "user=ann&ssl_cert=ann.pem&ssl_key=ann.key", 1),
        ("postgresql", "127.0.0.1", "sslmode=disable", 0),
        ("postgresql", "127.0.0.1", "ssl=require", 1),
        ("postgresql", "127.0.0.1", "sslmode=no-verify", 1),
        ("postgresql", "127.0.0.1", "sslrootcert=ca.pem", 1),
        ("postgresql", "127.0.0.1", "sslrootcert=other.pem", UNTRUSTED),
        ("postgresql", "127.0.0.1", "sslmode=require&sslrootcert=gone.pem", UNTRUSTED),
        ("postgresql", "localhost", "sslmode=verify-full&sslrootcert=ca.pem", 1),
        ("postgresql", "127.0.0.1", "sslmode=verify-full&sslrootcert=ca.pem", OTHER_NAME),
        ("postgresql", "localhost", "sslaccept=strict", UNTRUSTED),
        ("postgresql", "localhost", "sslaccept=strict&sslcert=ca.pem", 1),
        ("postgresql", "127.0.0.1", "user=ann&ssl=true", "wants a client certificate"),
        ("postgresql", "127.0.0.1", "user=ann&sslcert=ann.pem&sslkey=ann.key", 1),
        ("jdbc:postgresql", "127.0.0.1", "ssl=true&sslrootcert=ca.pem", OTHER_NAME),
        ("jdbc:postgresql", "127.0.0.1", "ssl=true&sslfactory=x.NonValidatingFactory", 1),
    ],
)
@pytest.mark.uses("maria", "pg")
def test_each_setting(secured, cli, monkeypatch, engine, host, options, outcome):
    folder, servers = secured
    monkeypatch.chdir(folder)
    server = servers[engine.removeprefix("jdbc:")]
    url = "jdbc:" * ("jdbc" in engine) + f"{server.changed(host=host).url}?{options}"
    is_mariadb = server.engine == "mysql" and server.is_mariadb
    schema = "information_schema" if is_mariadb else "performance_schema"
    done = cli(IS_ENCRYPTED[server.engine].format(schema), "--db", url)
    if isinstance(outcome, str):
        done.fails(3, outcome)
    else:
        assert done.ok() == f"tls\n{outcome}\n"


def test_no_plain_text_when_the_server_has_no_tls(secured, start, cli):
    maria = start(mysql.local_server("--loose-auto-generate-certs=OFF"))  # as MySQL would
    pg = start(postgres.local_server())
    authority = secured[0] / "ca.pem"
    for url in [
        *(f"{maria.url}?{o}" for o in ("ssl-mode=REQUIRED", f"ssl_ca={authority}", "ssl=true")),
        *(f"{pg.url}?{o}" for o in ("ssl=true", f"sslrootcert={authority}")),
    ]:
        cli("SELECT 1", "--db", url).fails(3, "the server offers none")

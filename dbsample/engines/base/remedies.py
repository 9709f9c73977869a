"""What to do about a failure to connect. Drivers give no codes for most, so their words decide."""

import re

NO_PASSWORD = re.compile(r"no password supplied|using password: NO")

_PASSWORD_PLACES = {
    "postgresql": "in the address, in ~/.pgpass or in PGPASSWORD",
    "mysql": "in the address, in ~/.my.cnf or in MYSQL_PWD",
}
_AUTHORITY_OPTIONS = {"postgresql": ", as ?sslrootcert=FILE", "mysql": ", as ?ssl_ca=FILE"}
# The first that matches is taken.
_REMEDIES = {
    NO_PASSWORD.pattern: "Give the password {places}, or run on a terminal to be asked for it.",
    "does not match host name|Hostname mismatch|IP address mismatch": (
        "The server's certificate is for another name. Connect by a name that it lists."
    ),
    "certificate has expired|certificate is not yet valid": (
        "The server's certificate is out of date. Have it renewed, or check this machine's clock."
    ),
    "certificate verify failed|root certificate file": (
        "The server's certificate could not be verified. Give the file of the authority that "
        "signed it{authority}."
    ),
    "does not support SSL|SSL is required but": (
        "TLS was asked for, and the server offers none. Turn it on there, or stop asking for it."
    ),
    "valid client certificate|certificate required|certificate authentication|unknown.ca": (
        "The server wants a client certificate that it trusts. Give one, with its key."
    ),
    "password authentication failed|Access denied for user .*using password|Login failed": (
        "Check the user's name and the password."
    ),
    "insecure transport|no encryption|SSL off": (
        "The server refuses this login without TLS, or altogether. Turn TLS on, or have it allowed."
    ),
    "pg_hba.conf|is not allowed to connect": (
        "The server takes no such login from this machine. Have it allowed there."
    ),
    r'database ".*" does not exist|Unknown database|no such database': "Check the database's name.",
    r'role ".*" (does not exist|is not permitted)': "Check the user's name.",
    "permission denied for database|Access denied for user .* to database": (
        "This user has no right to that database. Check its name, or ask for access."
    ),
    "too many (clients|connections)|connection slots|max_user_connections": (
        "The server has no free connection. Try again later."
    ),
    "unexpected keyword argument|invalid .*(option|value)|(startup|configuration) parameter": (
        "Correct that option in the address, or remove it."
    ),
    "translate host name|resolve host|not known|name resolution|getaddrinfo": (
        "Check the host's name."
    ),
    "Connection refused|No such file|starting up|shutting down": (
        "No server is ready there. Check the host and the port, and that the database is up."
    ),
    "no answer|timeout expired|timed out|unreachable|No route": (
        "Check the host and the port, and that no firewall or missing VPN is in the way."
    ),
}


def remedy_for(reason: str, engine: str) -> str:
    for pattern, remedy in _REMEDIES.items():
        if re.search(pattern, reason, re.IGNORECASE):
            return remedy.format(
                places=_PASSWORD_PLACES.get(engine, "in the address"),
                authority=_AUTHORITY_OPTIONS.get(engine, ""),
            )
    return "Check the address, the login and that the database is up."

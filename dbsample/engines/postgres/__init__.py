"""PostgreSQL: a server-side cursor, whose unwanted rows never leave the server."""

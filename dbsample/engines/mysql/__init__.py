"""MySQL and MariaDB: an unbuffered result, whose unwanted rows are never decoded."""

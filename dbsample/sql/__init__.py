"""The user's SQL: reading it, and making one read-only statement of it."""

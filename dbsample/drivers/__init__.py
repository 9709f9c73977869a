"""Connections, which sources and table sinks share: opening, cancelling, transactions."""

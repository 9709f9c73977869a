"""How each engine's SQL is written: names, types and literals. Nothing here connects."""

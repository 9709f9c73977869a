"""The rules that invent a value which looks real, and has little of the original in it."""

"""What was asked for, declared once and checked once."""

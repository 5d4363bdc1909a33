"""Plain tables, such as CSV."""

"""`library`: many device types in, one model library out."""

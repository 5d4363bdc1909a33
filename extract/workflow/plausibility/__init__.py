"""Finds a lab's mistakes in the data, and names them. Nothing here changes a reading."""

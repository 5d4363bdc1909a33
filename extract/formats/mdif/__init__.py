"""MDIF files."""

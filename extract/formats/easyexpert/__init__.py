"""Keysight EasyEXPERT files."""

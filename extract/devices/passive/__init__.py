"""Resistors and capacitors, with one card for all their sizes."""

"""Bipolar transistors and HBTs."""

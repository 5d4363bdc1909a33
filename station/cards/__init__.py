"""Writes a stored result's card again: for another simulator, or as Verilog-A."""

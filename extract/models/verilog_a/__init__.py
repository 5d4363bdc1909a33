"""Reads the compact-model subset of Verilog-A, as docs/verilog-a.md states it.

`reader` turns a file into a `syntax.Module`. `tracer` runs its statements once, on the symbols of an `algebra`, and
`wiring` puts the branches that result on a `Circuit`. A `component` is a module as a model uses it, in its equations
and in its card. `cached` keeps modules and traces for the next process.
"""

"""HICUM/L2, whose card is in its recipe and runs in ngspice."""

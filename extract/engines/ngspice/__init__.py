"""The ngspice engine: anything that has a netlist, simulated in worker processes that may crash or hang."""

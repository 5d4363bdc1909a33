"""ASM-HEMT, with its equations from the user's own copy of the Verilog-A source."""

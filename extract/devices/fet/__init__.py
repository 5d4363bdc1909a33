"""FETs with a Schottky gate: MESFETs and HEMTs."""

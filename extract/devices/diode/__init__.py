"""Junction diodes."""

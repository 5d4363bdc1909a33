"""MOSFETs."""

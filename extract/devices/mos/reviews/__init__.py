"""Looks at a finished MOS card over its range of sizes."""

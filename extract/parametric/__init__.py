"""Parametric test: figures of merit straight from the readings, and bins by their limits. Nothing is fitted."""

SIZES = ("w", "l", "area")  # Expressions may use these for any device. One that is not known is NaN.
# The table of devices has these columns before the figures, and the last two after them.
COLUMNS = ("device", "site", "column", "row", "status", "bin", "bin_name", "polarity", "temp", "bounds", "remark")

"""Parametric test: figures of merit straight from the readings, and bins by their limits. Nothing is fitted."""

SIZES = ("w", "l", "area")  # Expressions may use these for any device. One that is not known is NaN.
# The table of devices has these columns before and after the figures, so no figure may have one of these names.
FIRST_COLUMNS = ("device", "site", "column", "row", "status", "bin", "bin_name", "polarity", "temp")
LAST_COLUMNS = ("bounds", "remark")
COLUMNS = (*FIRST_COLUMNS, *LAST_COLUMNS)

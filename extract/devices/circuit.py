"""A part of no known kind, such as a user's subcircuit. It has whatever pins its card has."""

from extract.workflow.family import Family

FAMILY = Family(pins=(), types=("circuit", "circuit"), spot_setting="ft_freq")

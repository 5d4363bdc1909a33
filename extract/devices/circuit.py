"""A part of no known kind, such as a user's subcircuit. It has whatever pins its card has."""

from extract.devices.common.passive_figures import CAPACITOR, RESISTOR
from extract.workflow.family import Family

FAMILY = Family(pins=(), types=("circuit", "circuit"), spot_setting="ft_freq", figures=RESISTOR | CAPACITOR)

"""Keysight E5250A with matrix cards: the B2200's commands, and ten inputs."""

from drivers.matrix.b2200 import B2200


class E5250A(B2200):
    models = ("E5250",)
    inputs = 10
    modes = ("BIAS", "COUP")


DRIVER = E5250A

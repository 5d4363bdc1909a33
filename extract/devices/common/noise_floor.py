"""How far above its noise a reading must be in order to count."""

CLEAR_OF_NOISE = 10  # A current counts from this many times its noise.
SMOOTH = 50  # A slope or a ratio of currents counts from this many times the noise.
BOUND_SIGMAS = 3  # A value that is lost in the noise lies within this many sigmas of its reading.


def above_noise(*currents: str) -> str:
    """The condition, for `Specimen.where`, that each of these currents is positive and clear of its noise."""
    return " and ".join(f"{name} > {CLEAR_OF_NOISE} * noise_{name}" for name in currents)

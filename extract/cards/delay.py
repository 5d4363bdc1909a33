"""A delay as a filter of four states, which suits a transient better than a transmission line does.

exp(-s) is taken as its Pade fraction of degrees 3 and 4: within 3e-5 up to a phase of 1.5 rad.
"""

ORDER = 4
_NUMERATOR = (840, -360, 60, -4)  # The lowest power comes first.
_DENOMINATOR = (840, 480, 120, 16)  # The factor of s^4 is 1.


def rates(signal: str, states: list[str]) -> list[str]:
    """The delay times each state's rate of change."""
    return [*states[1:], f"{_DENOMINATOR[0]}*({signal}) - ({_sum(_DENOMINATOR, states)})"]


def output(states: list[str]) -> str:
    """The delayed signal, from the states."""
    # The factors are divided here, since OpenVAF loses the derivative of 840*x/840.
    return _sum(tuple(factor / _NUMERATOR[0] for factor in _NUMERATOR), states)


def _sum(factors: tuple[float, ...], states: list[str]) -> str:
    return " + ".join(f"{factor}*{state}" for factor, state in zip(factors, states, strict=True)).replace("+ -", "- ")

"""What the bipolar models share in the collector: Kull's epilayer, and weak avalanche."""

from dataclasses import dataclass

from casadi import exp, fabs, log, sqrt

from extract.models.circuit import Circuit, Expr
from extract.models.junction import limited_exp, reciprocal

_FLOODED = 14.0  # Beyond this exponent, which no real injection reaches, the exponential goes on as a straight line.
_ROUNDING = 0.01  # V^2. With it, VBIC rounds off the voltage across a depletion layer near zero.


@dataclass(frozen=True)
class Epilayer:
    """The lightly doped layer from the outer collector `cx` to the inner one `ci`, which the base can flood."""

    base: str  # the node
    slope: Expr  # n Vt
    drop: Expr  # the voltage across the layer
    inner: Expr  # Kull's K at each end: 1 + twice the injected carriers over the doping
    outer: Expr

    @classmethod
    def under(cls, c: Circuit, base: str, log_gamma: Expr, slope: Expr) -> "Epilayer":
        inner, outer = (sqrt(1 + limited_exp(c.v(base, end) / slope + log_gamma, _FLOODED)) for end in ("ci", "cx"))
        return cls(base, slope, c.v("cx", "ci"), inner, outer)

    @property
    def drive(self) -> Expr:
        """The ohmic current times the unmodulated resistance."""
        return self.drop + self.slope * (self.inner - self.outer - log((self.inner + 1) / (self.outer + 1)))

    def hot_resistance(self, resistance: Expr, vo: Expr) -> Expr:
        """The resistance, raised as the field heats the carriers and so slows them down."""
        return resistance * (1 + fabs(self.drop) * reciprocal(vo))

    def store(self, c: Circuit, charge: Expr) -> None:
        """Adds the charge of the injected carriers at each end."""
        c.charge(self.base, "ci", charge * self.inner)
        c.charge(self.base, "cx", charge * self.outer)


def weak_avalanche(across: Expr, factor: Expr, exponent: Expr, grading: Expr) -> Expr:
    """M - 1 of a junction with the voltage `across` its depletion layer, the built-in potential included."""
    positive = (sqrt(across**2 + _ROUNDING) + across) / 2
    return factor * positive * exp(-exponent * exp((grading - 1) * log(positive)))

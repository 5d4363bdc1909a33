"""Small pieces that the bipolar models have in common."""

from functools import partial

from casadi import exp, if_else

from extract.models import Instance, Model
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import reciprocal

PINS = ("c", "b", "e", "s")
VTF_FACTOR = 1.44  # SPICE's 1 / ln 2, with which the growth of TF doubles for each VTF of Vbc

bipolar_model = partial(Model, family="bipolar", pins=PINS)


def overlap_capacitances(c: Circuit, p: Symbols) -> None:
    """Adds CBEO and CBCO between the pins."""
    c.charge("b", "e", p.cbeo * c.v("b", "e"))
    c.charge("b", "c", p.cbco * c.v("b", "c"))


def transit_time_growth(p: Symbols, forward: Expr, vbc: Expr) -> Expr:
    """The part by which TF grows at that forward current and Vbc, through XTF, ITF and VTF."""
    crowded = if_else(p.itf > 0, forward / (forward + p.itf), 1)
    return p.xtf * crowded**2 * exp(vbc * reciprocal(VTF_FACTOR * p.vtf))


def spice_type(instance: Instance) -> str:
    return "npn" if instance.polarity > 0 else "pnp"

"""What a MOSFET's layout adds to its channel: fingers, and the junctions of source and drain."""

from extract.devices.common.spice_diode import diode_model
from extract.models import Instance, Parameter, Values
from extract.models.junction import LEAST_POTENTIAL
from extract.models.netlist import Amount, Constants, Element, Statement

GAP = 1.2  # eV. With this, a plain diode follows the temperature as BSIM4's junctions do.
STRESS = ("sa", "sb")  # the distances from the gate to the edges of the diffusion
LAYOUT = {"nf": 1.0, "ad": 0.0, "as": 0.0, "pd": 0.0, "ps": 0.0, "sa": 0.0, "sb": 0.0}

# Until junction data are fitted these have BSIM4's defaults, which are of the right order for a silicon process.
JUNCTIONS = (
    Parameter("cj", 5e-4, 1e-6, 1e-1, "F/m^2", "junction capacitance of an area", log=True, added=True),
    Parameter("pb", 1, LEAST_POTENTIAL, 2, "V", "its built-in potential", added=True),
    Parameter("mj", 0.5, 0.02, 0.9, "", "its grading exponent", added=True),
    Parameter("cjsw", 5e-10, 1e-13, 1e-8, "F/m", "junction capacitance of an edge", log=True, added=True),
    Parameter("pbsw", 1, LEAST_POTENTIAL, 2, "V", "its built-in potential", added=True),
    Parameter("mjsw", 0.33, 0.02, 0.9, "", "its grading exponent", added=True),
    Parameter("js", 1e-4, 1e-15, 1, "A/m^2", "junction saturation current of an area", log=True, added=True),
    Parameter("jsw", 0, 1e-22, 1e-6, "A/m", "junction saturation current of an edge", log=True, added=True),
    Parameter("nj", 1, 0.8, 3, "", "emission coefficient of the junctions", added=True),
    Parameter("xti", 3, -2, 15, "", "temperature exponent of their saturation currents", added=True),
)


def junction_diodes(values: Values, instance: Instance) -> list[Statement]:
    """Diodes for the floor and the edge of source and drain, for a channel that has no junctions of its own."""
    # The small term keeps a diode of no size valid.
    parts = {"floor": ("a", "js", "cj", "pb", "mj"), "edge": ("p", "jsw", "cjsw", "pbsw", "mjsw")}
    card: list[Statement] = []
    for pin in "ds":
        ends = ("b", pin)[:: instance.polarity]
        for part, (size, current, capacitance, potential, grading) in parts.items():
            name, extent = f"{part}_{pin}", f"{size}{pin}"
            own: dict[str, Amount] = {"is": f"j_{current}*{extent} + 1e-28", "cjo": f"j_{capacitance}*{extent}"}
            own |= {"vj": values[potential], "m": values[grading], "n": values["nj"], "xti": values["xti"], "eg": GAP}
            card += [
                Element(f"d{name}", ends, model=name),
                diode_model(name, own, instance),
            ]
    return [Constants({f"j_{name}": values[name] for name in ("js", "jsw", "cj", "cjsw")}), *card]

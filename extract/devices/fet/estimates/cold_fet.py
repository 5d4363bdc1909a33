"""A FET's gate diode and series resistances by the DC cold-FET method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Finding, Note, Plot, Table, Trace
from extract.base.settings import Value
from extract.base.units import engineering, thermal_voltage
from extract.data.blocks import Block
from extract.devices.fet.estimates import cold_gate
from extract.devices.fet.estimates.cold_gate import BALANCED, DRAIN_OPEN, NAMES, SOURCE_OPEN, Readings
from extract.devices.fet.estimates.cold_resistances import LOOSE, RESISTANCES, SECTION, ColdResistances
from extract.fitting.least_squares import Fitted
from extract.workflow.hooks import Estimated, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

SET_UPS = {"balanced": BALANCED, "drain open": DRAIN_OPEN, "source open": SOURCE_OPEN}
FORMS = {"lumped": False, "distributed": True}
MIN_POINTS = 5
SEPARABLE = 2.0  # Where Ig Rch / (n Vt) is less than this, the channel acts as one more series resistance.
CLEAR_CHOICE = 1.25  # The data choose a form of the gate if the other leaves this many times its residual.
MISFIT = 4.0  # A fit that leaves this many times the noise of the readings does not describe the gate.
SMALL_MISFIT = 1e-4  # V. A residual below this is no misfit, however quiet the readings are.
DISAGREEMENT = 0.03  # The checks may differ by this part of Rs + Rd, beside what the noise explains.
MOST_NOISE = 3e-4  # V. A larger residual is a misfit, and must not excuse a disagreement.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Fits both forms of the gate to the three set-ups, and takes the values of the one that is chosen."""
    points = specimen.where("forced_ig and ig > 0 and -1.001 * ig <= id <= 0.001 * ig", blocks[0].points)
    readings = Readings(points["ig"], np.clip(-points["id"] / points["ig"], 0, 1), points["vgs"], points["vds"])
    if lacking := [name for name, share in SET_UPS.items() if len(np.unique(readings.curve(share).ig)) < MIN_POINTS]:
        text = (
            f"the DC cold-FET method is not used: it lacks the set-up {' and '.join(lacking)}, with the gate and "
            f"drain voltages read at {MIN_POINTS} or more gate currents"
        )
        return Estimated(findings=[Caveat("cold-set-up-missing", text)])
    vt = thermal_voltage(specimen.instance.tnom)
    held = {name: value for name, value in state.held(specimen.model).items() if name in NAMES}
    starts = {form: cold_gate.closed_form(readings, FORMS[form], vt) for form in FORMS}
    fits = {form: cold_gate.fit(readings, FORMS[form], vt, starts[form], held) for form in FORMS}
    form, decided, findings = _choose_form(specimen.settings.get("gate"), fits)
    values, stderr = (dict(zip(NAMES, map(float, v), strict=True)) for v in (fits[form].values, fits[form].stderr))
    if not decided:  # Either form may be the true one.
        gaps = np.abs(fits["lumped"].values - fits["distributed"].values)
        stderr = {name: float(np.hypot(stderr[name], gap)) for name, gap in zip(NAMES, gaps, strict=True)}
    loose = {name for name in NAMES if stderr[name] > LOOSE * values[name] and name != "is"}
    if too_low := _too_low(readings, values, stderr, vt):
        loose.add("rch")
    found = {name: Found(values[name], stderr[name], determined=name not in loose) for name in NAMES}
    resistances = replace(ColdResistances.known_in(state), dc={name: found[name] for name in (*RESISTANCES, "rch")})
    findings += [*too_low, _forms_table(starts[form], fits, form), resistances.table()]
    findings += [*_check(readings, values, fits[form].rms), *_misfit(fits[form])]
    return Estimated(found | {"distributed": Found(float(FORMS[form]))}, findings, resistances, {"gate": form})


def _choose_form(asked: Value | None, fits: dict[str, Fitted]) -> tuple[str, bool, list[Finding]]:
    """The form of the gate to use, whether that choice is certain, and what to say about it."""
    best, other = sorted(fits, key=lambda form: fits[form].rms)
    clear = fits[other].rms > CLEAR_CHOICE * fits[best].rms
    evidence = (
        f"it leaves {engineering(fits[best].rms, 'V')} rms, and the {other} one {engineering(fits[other].rms, 'V')}"
    )
    if isinstance(asked, str) and asked in FORMS:
        text = f"the gate is set to {asked}, but the data favour the {best} form: {evidence}"
        return asked, True, [Caveat("other-gate-form", text)] if clear and asked != best else []
    if clear:
        return best, True, [Note("gate-form", f"The data choose the {best} gate: {evidence}")]
    text = (
        f"the data do not tell the two gate forms apart (the {best} one fits a little better: {evidence}). A real "
        "gate is distributed, so that form is used; the standard errors include the difference"
    )
    return "distributed", False, [Caveat("unknown-gate-form", text)]


def _misfit(fit: Fitted) -> Iterator[Finding]:
    """Yields a warning if the fit leaves far more than the noise of the readings."""
    noise = float(np.median(np.abs(np.diff(fit.residuals))))  # For white noise, this is close to its rms.
    if fit.rms > max(MISFIT * noise, SMALL_MISFIT):
        yield Caveat(
            "cold-misfit",
            f"the cold-FET fit leaves {engineering(fit.rms, 'V')} rms, well above the noise: the gate may heat up or "
            "leak. Rs, Rd and Rg can then be off by several standard errors",
        )


def _too_low(readings: Readings, values: dict[str, float], stderr: dict[str, float], vt: float) -> list[Finding]:
    """A warning if the gate current is too low to show the channel's resistance."""
    current, slope = readings.ig.max(), values["n"] * vt
    if current * (values["rch"] - 2 * stderr["rch"]) >= SEPARABLE * slope:
        return []
    known = stderr["rch"] < LOOSE * values["rch"]
    needed = f"about {engineering(SEPARABLE * slope / values['rch'], 'A', 2)} or more" if known else "a higher one"
    text = (
        f"a gate current of {engineering(current, 'A')} is too low to separate Rch from Rs, Rd and Rg; that needs "
        f"{needed}. Raise ig_max if the gate can bear it"
    )
    return [Caveat("gate-current-too-low", text)]


def _forms_table(start: dict[str, float], fits: dict[str, Fitted], form: str) -> Table:
    rows: list[list[str | float | None]] = [
        [name.upper(), start[name], *(float(fit.values[k]) for fit in fits.values())] for k, name in enumerate(NAMES)
    ]
    rows.append(["Residual (V rms)", None, *(fit.rms for fit in fits.values())])
    header = ("", f"Closed form, {form}", *(f"Fit, {name}" for name in fits))
    caption = f"The {form} form is used. IS is in A, and the resistances are in ohm."
    return Table("The two forms of the gate", header, rows, caption, SECTION)


def _check(readings: Readings, values: dict[str, float], noise: float) -> Iterator[Finding]:
    """Compares three ways to read Rs - Rd that need no model. They differ if a contact changed between the set-ups."""
    curves = [readings.curve(share) for share in SET_UPS.values()]
    top = min(curve.ig[-1] for curve in curves)
    current = np.union1d(curves[0].ig[(curves[0].ig >= top / 10) & (curves[0].ig < top)], [top])
    (_, vd1), (vg2, vd2), (vg3, vd3) = (curve.at(current) for curve in curves)
    checks = {"2 Vd1 / I": 2 * vd1, "(Vd2 - Vs3) / I": vd2 + vd3, "(Vg2 - Vg3) / I": vg2 - vg3 + vd3}
    slopes = {name: float(voltage @ current / (current @ current)) for name, voltage in checks.items()}
    spread = max(slopes.values()) - min(slopes.values())
    agree = spread <= DISAGREEMENT * (values["rs"] + values["rd"]) + 2 * min(noise, MOST_NOISE) / top
    caption = f"Each should equal Rs - Rd. They {'agree' if agree else 'DISAGREE'}, to {engineering(spread, 'ohm', 2)}."
    rows = [*slopes.items(), ("Rs - Rd of the fit", values["rs"] - values["rd"])]
    traces = [Trace(name, current, voltage / current) for name, voltage in checks.items()]
    yield Table("Consistency checks", ("check", "ohm"), rows, caption, SECTION, "checks")
    yield Plot("Rs - Rd, three ways", "Ig (A)", "ohm", traces, section=SECTION)
    if not agree:
        yield Caveat(
            "cold-checks-differ",
            f"the three cold-FET checks of Rs - Rd differ by {engineering(spread, 'ohm', 2)}: a contact may have "
            "changed between the sweeps, or the two halves of the gate are unequal",
        )

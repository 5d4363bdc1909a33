"""A FET's gate diode and series resistances by the DC cold-FET method."""

import numpy as np

from extract.context import Context
from extract.direct import Found, cold_gate
from extract.direct.cold_gate import BALANCED, DRAIN_OPEN, NAMES, SOURCE_OPEN, Readings
from extract.direct.cold_table import SECTION, add_resistances
from extract.direct.least_squares import Fitted
from extract.findings import Plot, Table, Trace
from extract.fitting.blocks import Block
from extract.units import engineering, thermal_voltage

RESISTANCES = ("rg", "rs", "rd")
SET_UPS = {"balanced": BALANCED, "drain open": DRAIN_OPEN, "source open": SOURCE_OPEN}
FORMS = {"lumped": False, "distributed": True}
MIN_POINTS = 5
SEPARABLE = 2.0  # Ig Rch / (n Vt); below it the channel acts as one more series resistance
CLEAR_CHOICE = 1.25  # the ratio of the two forms' residuals
LOOSE = 0.25  # a standard error, as a part of the value
MISFIT, SMALL_MISFIT = 4.0, 1e-4  # times the noise of the readings; and V
DISAGREEMENT = 0.03  # of the checks, as a part of Rs + Rd


def estimate(context: Context, blocks: list[Block]) -> dict[str, Found]:
    points = context.where("forced_ig and ig > 0 and -1.001 * ig <= id <= 0.001 * ig", blocks[0].points)
    readings = Readings(points["ig"], np.clip(-points["id"] / points["ig"], 0, 1), points["vgs"], points["vds"])
    if lacking := [name for name, share in SET_UPS.items() if len(np.unique(readings.curve(share).ig)) < MIN_POINTS]:
        context.findings.warn(
            f"the DC cold-FET method is not used: it lacks the set-up {' and '.join(lacking)}, with the gate and "
            f"drain voltages read at {MIN_POINTS} or more gate currents"
        )
        return {}
    vt = thermal_voltage(context.instance.tnom)
    held = {name: value for name, value in context.held_values.items() if name in NAMES}
    starts = {form: cold_gate.closed_form(readings, spread, vt) for form, spread in FORMS.items()}
    fits = {form: cold_gate.fit(readings, spread, vt, starts[form], held) for form, spread in FORMS.items()}
    form, decided = _choose_form(context, fits)
    values, stderr = (dict(zip(NAMES, map(float, v), strict=True)) for v in (fits[form].values, fits[form].stderr))
    if not decided:  # either form may be the true one
        gaps = np.abs(fits["lumped"].values - fits["distributed"].values)
        stderr = {name: float(np.hypot(stderr[name], gap)) for name, gap in zip(NAMES, gaps, strict=True)}
    loose = {name for name in NAMES if stderr[name] > LOOSE * values[name] and name != "is"}
    loose |= _too_low(context, readings, values, stderr, vt)
    _report(context, starts[form], fits, form, stderr)
    _check(context, readings, values, fits[form].rms)
    _warn_of_misfit(context, fits[form])
    found = {name: Found(values[name], stderr[name], determined=name not in loose) for name in NAMES}
    return found | {"distributed": Found(float(FORMS[form]))}


def _choose_form(context: Context, fits: dict[str, Fitted]) -> tuple[str, bool]:
    best, other = sorted(fits, key=lambda form: fits[form].rms)
    clear = fits[other].rms > CLEAR_CHOICE * fits[best].rms
    evidence = (
        f"it leaves {engineering(fits[best].rms, 'V')} rms, and the {other} one {engineering(fits[other].rms, 'V')}"
    )
    asked = context.settings.get("gate")
    if isinstance(asked, str) and asked in FORMS:
        if clear and asked != best:
            context.findings.warn(f"the gate is set to {asked}, but the data favour the {best} form: {evidence}")
        return asked, True
    if clear:
        context.findings.note(f"The data choose the {best} gate: {evidence}")
    else:
        context.findings.warn(
            f"the data do not tell the two gate forms apart (the {best} one fits a little better: {evidence}). A real "
            "gate is distributed, so that form is used; the standard errors include the difference"
        )
    form = best if clear else "distributed"
    if "gate" in context.settings:
        context.settings["gate"] = form
    return form, clear


def _warn_of_misfit(context: Context, fit: Fitted) -> None:
    noise = float(np.median(np.abs(np.diff(fit.residuals))))  # for white noise, this is close to its rms
    if fit.rms > max(MISFIT * noise, SMALL_MISFIT):
        context.findings.warn(
            f"the cold-FET fit leaves {engineering(fit.rms, 'V')} rms, well above the noise: the gate may heat up or "
            "leak. Rs, Rd and Rg can then be off by several standard errors"
        )


def _too_low(
    context: Context, readings: Readings, values: dict[str, float], stderr: dict[str, float], vt: float
) -> set[str]:
    """The parameters that a gate current too low for the channel leaves open."""
    current, slope = readings.ig.max(), values["n"] * vt
    if current * (values["rch"] - 2 * stderr["rch"]) >= SEPARABLE * slope:
        return set()
    known = stderr["rch"] < LOOSE * values["rch"]
    needed = f"about {engineering(SEPARABLE * slope / values['rch'], 'A', 2)} or more" if known else "a higher one"
    context.findings.warn(
        f"a gate current of {engineering(current, 'A')} is too low to separate Rch from Rs, Rd and Rg; that needs "
        f"{needed}. Raise ig_max if the gate can bear it"
    )
    return {"rch"}


def _report(
    context: Context, start: dict[str, float], fits: dict[str, Fitted], form: str, stderr: dict[str, float]
) -> None:
    rows: list[list[str | float | None]] = [
        [name.upper(), start[name], *(float(fit.values[k]) for fit in fits.values())] for k, name in enumerate(NAMES)
    ]
    rows.append(["Residual (V rms)", None, *(fit.rms for fit in fits.values())])
    header = ("", f"Closed form, {form}", *(f"Fit, {name}" for name in fits))
    caption = f"The {form} form is used. IS is in A, and the resistances are in ohm."
    context.findings.exhibits.append(Table("The two forms of the gate", header, rows, caption, SECTION))
    values = dict(zip(NAMES, fits[form].values.tolist(), strict=True))
    add_resistances(context, "dc", {name: Found(values[name], stderr[name]) for name in (*RESISTANCES, "rch")})


def _check(context: Context, readings: Readings, values: dict[str, float], noise: float) -> None:
    """Three ways to read Rs - Rd that need no model. They differ if a contact changed between the set-ups."""
    curves = [readings.curve(share) for share in SET_UPS.values()]
    top = min(curve.ig[-1] for curve in curves)
    current = np.union1d(curves[0].ig[(curves[0].ig >= top / 10) & (curves[0].ig < top)], [top])
    (_, vd1), (vg2, vd2), (vg3, vd3) = (curve.at(current) for curve in curves)
    checks = {"2 Vd1 / I": 2 * vd1, "(Vd2 - Vs3) / I": vd2 + vd3, "(Vg2 - Vg3) / I": vg2 - vg3 + vd3}
    slopes = {name: float(voltage @ current / (current @ current)) for name, voltage in checks.items()}
    spread = max(slopes.values()) - min(slopes.values())
    agree = spread <= DISAGREEMENT * (values["rs"] + values["rd"]) + 2 * min(noise, 3e-4) / top
    caption = f"Each should equal Rs - Rd. They {'agree' if agree else 'DISAGREE'}, to {engineering(spread, 'ohm', 2)}."
    rows = [*slopes.items(), ("Rs - Rd of the fit", values["rs"] - values["rd"])]
    traces = [Trace(name, current, voltage / current) for name, voltage in checks.items()]
    context.findings.exhibits.append(Table("Consistency checks", ("check", "ohm"), rows, caption, SECTION, "checks"))
    context.findings.exhibits.append(Plot("Rs - Rd, three ways", "Ig (A)", "ohm", traces, section=SECTION))
    if not agree:
        context.findings.warn(
            f"the three cold-FET checks of Rs - Rd differ by {engineering(spread, 'ohm', 2)}: a contact may have "
            "changed between the sweeps, or the two halves of the gate are unequal"
        )


ESTIMATE = estimate

"""One device at one temperature: the contact check, the recipe's sweeps, and whether they can be trusted."""

from dataclasses import dataclass, replace

from drivers.errors import LinkError, twice
from extract.base.errors import InputError
from extract.data import events
from extract.data.gather import gather
from extract.data.measurement import DEVICE, FINDS_POLARITY, Measurement
from extract.data.runfile import joined
from station.bench.wafer_map import Placement
from station.measuring import consistency, contact
from station.measuring.plan import Plan
from station.measuring.session import BenchSession

LANDINGS = 2  # on one device, if the contact check fails


@dataclass(frozen=True)
class Contact:
    polarity: int = 0  # 0 if it could not be found
    fault: str | None = None
    curve: int = -1  # which of the quick curves is the reference; -1 for none
    readings: tuple[float, ...] = ()


def visit(session: BenchSession, plan: Plan, device: Placement, polarities: dict[str, int]) -> None:
    """Checks and measures one device.

    `polarities` has those found so far, by device. They are not looked for again on each die.
    """
    here, record, status = session.here, session.record, session.status
    earlier = next((event.numbers for event in record.events_at(here) if event.kind == events.CONTACT), None)
    pieces = record.measured_before(here)
    known = plan.polarities[0] if len(plan.polarities) == 1 else polarities.get(here.device, 0)
    for landing in range(1, LANDINGS + 1):
        status.begin("Checking the contact")
        session.put_probes(DEVICE, device)
        made = _check_contact(session, plan, known)
        if not made.fault or landing == LANDINGS:
            break
        session.log(events.RETRY, f"landing once more, since {contact.CAUSES[made.fault]}")
    if made.fault and not _goes_on_anyway(session, plan, made):
        status.advance(len(plan.sweeps), measured=False)
        return
    polarities[here.device] = made.polarity
    if earlier:  # drift counts from before the interruption
        made = Contact(made.polarity, None, int(earlier[1]), earlier[2:])
    else:
        session.log(events.CONTACT, numbers=(made.polarity, made.curve, *made.readings))
    measurements = {m.name: [m] for m in pieces}
    for sweep in plan.sweeps:
        done = record.points_done(here, DEVICE, sweep.name)
        status.begin(f"Measuring: {sweep.name}")
        for piece in session.rig.pieces(sweep.mirrored(made.polarity), plan.ports, here, done):
            session.store(piece)
            measurements.setdefault(sweep.name, []).append(piece)
        status.advance(measured=not done)
    _judge(session, plan, made, [whole for sweep in plan.sweeps for whole in joined(measurements[sweep.name])])
    session.log(events.MEASURED)


def _check_contact(session: BenchSession, plan: Plan, polarity: int) -> Contact:
    probing = [] if polarity else [session.rig.whole(sweep, plan.ports, session.here) for sweep in plan.probing]
    if not (polarity := polarity or plan.family.polarity(gather(probing, plan.family)[0])):
        return Contact(fault=contact.worst([contact.plain_fault(curve) or events.DEAD for curve in probing]))
    made, faults = Contact(polarity), []
    for number, quick in enumerate(contact.quick_curves(plan)):
        curve = session.rig.whole(quick.mirrored(polarity), plan.ports, session.here)
        if not (fault := contact.fault(plan, curve, polarity)):
            made = Contact(polarity, None, number, tuple(contact.reference(curve).ravel().tolist()))
            break
        faults.append(fault)
        made = Contact(polarity, contact.worst(faults))
    for measurement in () if made.fault else probing:
        marked = replace(measurement.conditions, notes=measurement.conditions.notes | {FINDS_POLARITY: "yes"})
        session.store_whole(replace(measurement, conditions=marked))
    return made


def _goes_on_anyway(session: BenchSession, plan: Plan, made: Contact) -> bool:
    """Whether to measure a device that failed its contact check.

    A lone device is measured whatever the check says, since the user may know better. One of many is rejected.
    """
    assert made.fault
    cause = contact.CAUSES[made.fault]
    if not session.job.single:
        session.log(made.fault, events.REJECTED_BECAUSE + cause)
        return False
    if not made.polarity:
        n_type, p_type = plan.family.types
        raise InputError(
            "the device conducts like neither type: check that the probes are in contact. To measure it anyway, "
            f"add --force, and --set polarity={n_type} or --set polarity={p_type}"
        )
    session.log(events.DOUBT, f"it failed the contact check: {cause}")
    return True


def _judge(session: BenchSession, plan: Plan, made: Contact, measurements: list[Measurement]) -> None:
    found = {
        events.OSCILLATION: consistency.oscillation(measurements),
        events.DISAGREEMENT: consistency.disagreement(measurements),
        events.DOUBT: _off_temperature(session),
    }
    if made.curve >= 0:
        quick = contact.quick_curves(plan)[made.curve].mirrored(made.polarity)
        found[events.DRIFT] = contact.drift(made.readings, session.rig.whole(quick, plan.ports, session.here))
    told = {(event.kind, event.text[:20]) for event in session.record.events_at(session.here)}
    for kind, text in found.items():
        if text and (kind, text[:20]) not in told:  # a run may have been cut short just here
            session.log(kind, text)


def _off_temperature(session: BenchSession) -> str | None:
    chuck, entry, wanted = session.instruments.chuck, session.job.bench.instruments.chuck, session.here.temperature
    if not (chuck and entry and wanted is not None):
        return None
    celsius = twice(chuck.read, LinkError).celsius
    return f"the chuck had gone to {celsius:.1f} C" if abs(celsius - wanted) > entry.window else None

"""What a family of devices declares. The families themselves are in `extract.devices`, and in other packages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from extract.base.findings import Finding
from extract.base.plugins import Registry
from extract.base.settings import Value
from extract.checks.anatomy import Anatomy
from extract.data.measurement import Measurement
from extract.data.pinout import Pinout
from extract.data.points import Points
from extract.models import Model
from extract.workflow.figures import Figure
from extract.workflow.plausibility.physics import Physics
from extract.workflow.specimen import Specimen

UNNAMED = "circuit"  # A model that names no family belongs to this one.

Adapted = tuple[Sequence[Measurement], Sequence[Finding]]
Chosen = tuple[Mapping[str, Value], Sequence[Finding]]


@dataclass(frozen=True)
class SpiceDevice:
    """How a bare `.model` of one type is connected."""

    letter: str  # of its element
    pins: int  # how many of the family's pins it has, counted from the first
    sized: bool = True  # It takes the family's dimensions.
    polarity: int = 1


@dataclass(frozen=True, kw_only=True)
class Family(Pinout):
    """A kind of device: its pins, and what its data show before any model is fitted. Only `pins` is needed."""

    types: tuple[str, str] = ("n-type", "p-type")  # what polarity 1 and -1 are called
    main_bias: str = ""  # the voltage that residuals are plotted against; by default the first pin's
    dimensions: Mapping[str, float] = field(default_factory=dict)  # the sizes that a card takes, with their defaults
    sizes_optional: bool = False  # Devices and cards may also have no size at all.
    layout: Mapping[str, float] = field(default_factory=dict)  # more instance parameters, which no fit sees
    placement: tuple[str, ...] = ()  # those of `layout` that a fit does see, where measurements state them
    name_patterns: tuple[str, ...] = ()  # from which file names give the dimensions
    spot_setting: str = ""  # the setting that holds the frequency at which fT is read
    spice_devices: Mapping[str, SpiceDevice] = field(default_factory=dict)  # by the type of a `.model`
    current_tolerance: float = Model.current_tolerance  # of a user's card
    anatomy: Anatomy | None = None  # Without it, cards are not checked.
    recipe: str = ""  # the shipped one whose data sets judge somebody else's card
    # Settles the terminals and the geometry of the measurements, given the settings.
    adapt: Callable[[Sequence[Measurement], Mapping[str, Value]], Adapted] = lambda measurements, _: (measurements, ())
    rectifies: bool = True  # Otherwise a plain resistor or an open may be what is wanted, and passes the contact check.
    turns: bool = False  # `adapt` puts the pins in the order of polarity 1, whatever the setting says they were.
    polarity: Callable[[Points], int] = lambda _: 1  # reads it from the data; 0 if they do not show it
    reference_size: Callable[[Points], Mapping[str, float]] = lambda _: {}  # gives the card's default geometry
    choose: Callable[[Specimen], Chosen] = lambda _: ({}, ())  # gives values for the settings that are on "auto"
    physics: Physics | None = None  # the laws by which a lab's mistakes are recognised
    # These are for a parametric test.
    figures: Mapping[str, Figure] = field(default_factory=dict)  # of merit, by name
    works: Callable[[Specimen], bool] = lambda _: True  # is false for a device whose curves show it to be broken
    pools_sizes: bool = False  # The figures come from all the sizes on a die together.

    def type_name(self, polarity: int) -> str:
        """What a device of this polarity is called, such as `pnp` for -1."""
        return self.types[polarity < 0]

    def polarity_named(self, type_name: str) -> int:
        """The polarity of one of the `types`."""
        return 1 if type_name == self.types[0] else -1


FAMILIES: Registry[Family] = Registry("families", "kind of device")


def named(name: str, pins: tuple[str, ...]) -> Family:
    """The family of that name. One that declares no pins takes these, of which the last is ground."""
    family = FAMILIES.load(name or UNNAMED)
    if family.pins:
        return family
    # Readers put a bare V and I between the terminals a and k.
    bare = dict(zip("ak", pins, strict=True)) if len(pins) == 2 and {*pins}.isdisjoint("ak") else {}
    return replace(family, pins=pins, grounded=pins[-1:], ports=pins[:2], aliases=bare)


def family_of(model: Model) -> Family:
    return named(model.family, model.pins)

"""What the tests and benchmarks of all bipolar models share: seeded values, and circuits to run their cards in."""

import numpy as np

from extract import engines, models
from extract.cards.ngspice import subcircuit
from extract.models import Instance
from tests.support import spice
from tests.support.models import disagreement_with_ngspice, voltage_setup

# c, b, e, s: forward active, high injection, saturation, reverse, and off
BIASES = np.array(
    [[1, 0.6, 0, 0], [2, 0.8, 0, -1], [1.2, 0.95, 0, 0], [0.1, 0.85, 0, 0], [0, 0.75, 1.5, 0.2], [2, -1, 0, 0]]
)
FREQ = (1e6, 2e9, 4e10)
TEMPERATURES = (-40, 27, 125)

_GUMMEL_POON = {
    "is": (1e-18, 1e-15), "nf": (0.98, 1.1), "bf": (20, 800), "ise": (1e-17, 1e-13), "ne": (1.3, 2.2),
    "vaf": (15, 200), "var": (3, 40), "ikf": (3e-3, 0.1), "nkf": (0.4, 0.9), "nr": (0.98, 1.1), "br": (0.2, 20),
    "isc": (1e-17, 1e-13), "nc": (1.3, 2.2), "ikr": (1e-3, 0.1), "re": (0.5, 10), "rc": (2, 60), "rb": (30, 200),
    "rbm": (2, 25), "irb": (1e-5, 1e-3), "cje": (1e-14, 2e-13), "vje": (0.7, 1.1), "mje": (0.2, 0.5),
    "cjc": (1e-14, 1e-13), "vjc": (0.55, 0.9), "mjc": (0.2, 0.5), "xcjc": (0.2, 0.95), "cjs": (1e-14, 1e-13),
    "vjs": (0.55, 0.8), "mjs": (0.2, 0.5), "fc": (0.4, 0.9), "tf": (5e-13, 2e-11), "xtf": (0.3, 20),
    "itf": (3e-3, 0.2), "vtf": (1, 10), "ptf": (5, 60), "tr": (1e-11, 1e-9), "cbeo": (1e-15, 2e-14),
    "cbco": (1e-15, 2e-14), "rsub": (30, 2000), "csub": (1e-15, 3e-14), "eg": (1.0, 1.3), "xti": (2, 5),
    "xtb": (0.3, 2),
}  # fmt: skip
_KULL = _GUMMEL_POON | {
    "rco": (10, 300), "vo": (0.5, 10), "gamma": (1e-13, 1e-10), "qco": (1e-16, 1e-14), "nepi": (1.01, 1.15),
    "brs": (0.3, 20), "cn": (1.5, 3), "d": (0.5, 1), "vg": (1.1, 1.3),
}  # fmt: skip
_VBIC = {
    "is": (1e-18, 3e-16), "nf": (1, 1.1), "nr": (1, 1.1), "vef": (15, 200), "ver": (3, 40), "ikf": (3e-3, 0.05),
    "ikr": (1e-3, 0.1), "nkf": (0.4, 0.9), "ibei": (1e-20, 1e-18), "nei": (1, 1.1), "iben": (1e-17, 1e-13),
    "nen": (1.5, 2.2), "wbe": (0.5, 1), "ibci": (1e-19, 1e-17), "nci": (1, 1.1), "ibcn": (1e-17, 1e-13),
    "ncn": (1.5, 2.2), "avc1": (0.1, 3), "avc2": (12, 25), "re": (2, 10), "rbx": (3, 50), "rbi": (10, 200),
    "rcx": (2, 30), "rci": (5, 100), "vo": (0.5, 10), "gamm": (1e-14, 1e-10), "hrcf": (0.5, 20), "isp": (1e-19, 1e-17),
    "nfp": (1, 1.1), "wsp": (0.3, 1), "ikp": (1e-4, 1e-2), "rbp": (2, 50), "ibeip": (1e-20, 1e-18),
    "ibenp": (1e-16, 1e-14), "ibcip": (1e-17, 1e-15), "ncip": (1, 1.1), "ibcnp": (1e-16, 1e-14), "ncnp": (1.5, 2.2),
    "cje": (1e-14, 2e-13), "pe": (0.7, 1.1), "me": (0.2, 0.5), "cjc": (3e-15, 5e-14), "cjep": (3e-15, 5e-14),
    "pc": (0.55, 0.9), "mc": (0.2, 0.5), "cjcp": (1e-14, 1e-13), "ps": (0.55, 0.8), "ms": (0.2, 0.5), "fc": (0.4, 0.9),
    "qco": (1e-16, 1e-14), "tf": (5e-13, 2e-11), "qtf": (0.05, 1), "xtf": (0.3, 20), "itf": (3e-3, 0.2), "vtf": (1, 10),
    "tr": (1e-11, 1e-9), "cbeo": (1e-15, 2e-14), "cbco": (1e-15, 2e-14), "rsub": (30, 2000), "csub": (1e-15, 3e-14),
    "rth": (100, 1000), "ea": (1, 1.2), "eaie": (1, 1.2), "eane": (1, 1.2), "eaic": (1, 1.2), "eanc": (1, 1.2),
    "eap": (1, 1.2), "eais": (1, 1.2), "eans": (1, 1.2), "xis": (2, 4), "xii": (2, 4), "xin": (2, 4),
    "tnf": (1e-5, 2e-4), "tavc": (1e-4, 2e-3), "xre": (0.1, 1), "xrbx": (0.1, 2), "xrbi": (0.1, 2), "xrcx": (0.1, 2),
    "xrci": (0.1, 2), "xvo": (0.1, 2), "xikf": (0.1, 1), "td": (2e-13, 3e-12),
}  # fmt: skip
_LATERAL = {
    "is": (1e-17, 1e-15), "nf": (1, 1.1), "nr": (1, 1.1), "bf": (10, 200), "br": (0.01, 20), "ise": (1e-16, 1e-13),
    "ne": (1.5, 2.2), "isc": (1e-16, 1e-13), "nc": (1.5, 2.2), "nkf": (0.4, 0.7), "re": (2, 50), "rc": (5, 100),
    "cje": (3e-14, 3e-13), "cjc": (1e-13, 1e-12), "cjs": (1e-13, 1e-12), "mjs": (0.2, 0.5), "cbeo": (1e-15, 2e-14),
    "xtb": (0.3, 2), "xfv": (0.1, 0.9), "xrv": (0.1, 0.9), "vaf": (10, 60), "var": (5, 30), "vafv": (30, 200),
    "varv": (20, 100), "mw": (0.2, 0.6), "ikf": (3e-5, 1e-3), "ikr": (3e-5, 1e-3), "ikfv": (1e-4, 1e-2),
    "ikrv": (1e-4, 1e-2), "rb": (10, 200), "rbe": (50, 1000), "rbc": (20, 500), "ikbe": (1e-5, 1e-3),
    "ikbc": (1e-5, 1e-3), "xse": (0.01, 0.1), "xsc": (0.05, 0.5), "iks": (1e-4, 1e-2), "iss": (1e-16, 1e-14),
    "rco": (10, 300), "vo": (0.5, 10), "gamma": (1e-13, 1e-10), "qco": (1e-16, 1e-14), "avc1": (0.1, 3),
    "avc2": (15, 40), "xcjc": (0.2, 0.8), "tf": (1e-10, 5e-9), "eta": (0.3, 3), "tfv": (1e-9, 1e-8),
    "trv": (1e-9, 1e-8), "td": (3e-11, 1e-9), "xrb": (0.5, 2), "xtt": (0.3, 1.5),
}  # fmt: skip
RANGES = {"gummel-poon": _GUMMEL_POON, "kull": _KULL, "vbic": _VBIC, "lateral": _LATERAL}
OPTIONAL = (
    "vaf", "var", "vef", "ver", "ikf", "ikr", "irb", "rbm", "itf", "vtf", "ptf", "td", "rsub", "rc", "rbx", "rcx",
    "rbe", "rbc", "ise", "nkf", "nepi", "brs", "rco", "vo", "gamm", "hrcf", "isp", "ikp", "avc1", "rth",
)  # fmt: skip
TONES, BEAT = (10e6, 11e6), 1e6


def draw(model, seed):
    """Values spread evenly over the logarithm of each range. An odd seed leaves out about half of the effects."""
    rng = np.random.default_rng(seed)
    values = {name: float(np.exp(rng.uniform(*np.log(span)))) for name, span in RANGES[model].items()}
    return {name: value for name, value in values.items() if name not in OPTIONAL * (seed % 2) or rng.random() < 0.5}


def biases(model):
    """A lateral transistor's substrate lies against its base."""
    return BIASES + np.array([0, 0, 0, 2.0]) * (model == "lateral")


def respond(model, values, voltages, temperature=27.0, freq=None):
    """The n-type device at one or more rows of pin voltages; its ports are the base and the collector."""
    model, setup = models.load(model), voltage_setup(np.atleast_2d(voltages), temperature, freq, (1, 0) if freq else ())
    return engines.create("native", model, Instance()).prepare(setup)(model.complete(values)).response


def disagreement(model, seed, polarity, temperature, values=None, dialect="ngspice", freq=FREQ):
    """Between the native engine and the card in ngspice, in DC and in AC."""
    instance = Instance(polarity=polarity, tnom=(27, 25, 85)[seed % 3], dialect=dialect)
    setup = voltage_setup(polarity * biases(model), temperature, freq, ports=(1, 0))
    return disagreement_with_ngspice(models.load(model), values or draw(model, seed), instance, setup)


def two_tones(model, values, polarity, amplitude):
    """A common-emitter stage at ngspice's default tolerances: its AC gain, and its output's amplitude at each MHz."""
    sign, substrate = polarity, "vcc" if model == "lateral" else "0"
    circuit = [
        *subcircuit(models.load(model), values, Instance(polarity=polarity)),
        f"vcc vcc 0 {3 * sign}",
        f"v1 in one dc {sign} ac 1 sin({sign} {amplitude} {TONES[0]})",
        f"v2 one 0 dc 0 sin(0 {amplitude} {TONES[1]})",
        "rs in b 50",
        "rl vcc c 2k",
        "re e 0 500",
        f"x1 c b e {substrate} dut",
    ]
    steps = 400
    control = [
        f"ac lin 1 {TONES[0]} {TONES[0]}",
        "let gain = mag(v(c))",
        "wrdata out gain",
        f"tran {1 / BEAT / steps} {1.2 / BEAT}",
        "wrdata out time",
        "linearize v(c)",
        "wrdata out v(c)",
    ]
    table = spice.run_deck(circuit, control)[:, 0]
    assert np.isclose(table, 1.2 / BEAT, rtol=1e-9, atol=0).any(), "the transient stopped early"
    return table[0], 2 * np.abs(np.fft.rfft(table[-steps:])) / steps

import numpy as np
import pytest

from extract.base.errors import InputError
from extract.data.measurement import Status
from extract.formats.common.names import read_heading


def values(run):
    return {name: column.tolist() for name, column in run.measurements[0].table().items()}


def roles(measurement):
    return {name: column.order for name, column in measurement.columns.items() if column.forced}


def csv(**columns):
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    return "\n".join([",".join(columns), *(",".join(f"{x:.6g}" for x in row) for row in rows)]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "vb,ic\n0.6,2e-6\n0.7,1.5e-3",
        "Vb;Ic\r\n0,6;2,0e-6\r\n0,7;0,0015\r\n;\r\n",
        "VB (MV)\tIC (MA)\n600\t0.002\n\n700\t1.5\n",
        "Vb\t\tIc\n0.6\t2e-6\n0.7\t\t\t1.5e-3\n",
        "Wafer 3, die 7\nPoints,2,Steps,1\n\nVb,Ic\n[mV],[\u00b5A]\n600,2\n700,1500\nEnd of data\n",
        "# Vb [V]  Ic [uA]\n  0,6  2\n# a remark\n  0,7  1500\n",
        "Vb Ic\n600 mV 2 uA\n0.7 V 1.5 mA\n",
        "vb,ic\n600m,2u\n700M,1.5m\n",
        '"Vb / V","Ic_uA"\n"0,6","2"\n"0,7","1.500,0"\n',
        "| Vb | Ic |\n|---|---|\n| 0.6 | 2D-6 |\n| 0.7 | 1.5e\u22123 |\n",
        "sep=;\n;Vb;Note;Ic\n;0.6;first;2e-6\n;0.7;;1.5e-3\n",
        "vb,ic\n0.6,2e-6\nvb,ic\n0.7,1.5e-3\n",
        "# Vb Ic\n0.6\t2e-6\n0.7\t1.5e-3\n",
        "Vb (V),0.6,0.7\nIc (uA),2,1500\n",
        '"Vb\n(mV)","Ic\n(mA)"\n600,0.002\n700,1.5\n',
    ],
)
def test_every_spelling_gives_the_same_numbers(read, text):
    run = read(text)
    assert (values(run), run.warnings) == ({"vb": [0.6, 0.7], "ic": [2e-6, 1.5e-3]}, ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert values(read("Vb;Ic (\u00b5A)\r\n0,6;2\r\n", encoding=encoding))["ic"] == [2e-6]


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("Vbe", ("v", "b", "e", 0)),
        ("BaseV", ("v", "b", "", 0)),
        ("DrainI", ("i", "d", "", 0)),
        ("Ic(Q1)", ("i", "c", "", 0)),
        ("Bias (mV)", ("v", "a", "", -3)),
        ("I(VC)", ("i", "c", "", 0)),
        ("V(s)", ("v", "s", "", 0)),
        ("I_DS [nA]", ("i", "d", "", -9)),
        ("Gate-source voltage (mV)", ("v", "g", "s", -3)),
        ("Cbc/fF", ("c", "b", "c", -15)),
        ("f (MHz)", ("f", "", "", 6)),
        ("Id (mA/mm)", ("", "", "", 0)),
        ("Id_dens", ("", "", "", 0)),
        ("Vth", ("", "", "", 0)),
    ],
)
def test_headings(heading, said):
    found = read_heading(heading)
    assert (found.kind, found.terminal, found.reference, found.power) == said


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "9.91e37", "7e22", "-9999", "see note"])
@pytest.mark.parametrize("row", [0, 1])
def test_what_is_no_reading_is_missing_and_told(read, cell, row):
    cells = ["1", "2", "4"]
    cells[row] = cell
    run = read("vb,ic (mA)\n" + "".join(f"{k},{text}\n" for k, text in enumerate(cells)))
    assert np.isnan(values(run)["ic"]).tolist() == [k == row for k in range(3)]
    assert "missing" in run.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vb;ic\n1,250;2\n1,500;3\n", 'line 2.*decimal = ","'),
        ("vb,ic\n0,6,1,5\n0,7,2,5\n", "line 2.*semicolons"),
        ("vb ib ic\n1 2 3\n2 3\n3 4 5\n", "line 3.*NaN"),
        ("vd,id,id\n1,2,3\n2,3,4\n", "several columns are called 'id'"),
        ("vb,ic\n", "no rows"),
        ("vb,ic\n" + "1," * 30_000 + "1\n", "limit of 20,000 columns"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_description_settles_the_decimal_mark(read):
    assert values(read("vb;ic\n1,250;2\n1,500;3\n", description='decimal = ","'))["vb"] == [1.25, 1.5]


def test_a_number_that_lost_its_exponent_is_left_out(read):
    run = read("vb,ic\n0.5,1.1e-08\n0.6,1.9e-07\n0.7,9.1e-06\n0.75,6.2")
    assert (len(run.measurements[0]), "cut short" in run.warnings[0]) == (3, True)


@pytest.mark.parametrize(
    "text",
    [
        "Vd,Vg,Id\n0,1,1\n1,1,2\n2,1,2.5\n0,2,3\n1,2,5\n2,2,6\n",
        "Vd,Id (Vg=1V),Id (Vg=2V)\n0,1,3\n1,2,5\n2,2.5,6\n",
        "Vd(1),Vg(1),Id(1),Vd(2),Vg(2),Id(2)\n0,1,1,0,2,3\n1,1,2,1,2,5\n2,1,2.5,2,2,6\n",
        "Vd,Vg,Id,Vd,Vg,Id\n0,1,1,0,2,3\n1,1,2,1,2,5\n2,1,2.5,2,2,6\n",
        "Vg=1V,,Vg=2V\nVd,Id,Vd,Id\n0,1,0,3\n1,2,1,5\n2,2.5,2,6\n",
        "Vd,Id,Id\nV,A,A\n,Vg = 1 V,Vg = 2 V\n0,1,3\n1,2,5\n2,2.5,6\n",
        "Id (A)\nVd\\Vg,1,2\n0,1,3\n1,2,5\n2,2.5,6\n",
        "Vd,Id\nVg = 1 V\n0,1\n1,2\n2,2.5\nVg = 2 V\n0,3\n1,5\n2,6\n",
        "Vg = 1 V\nVd,Id (A)\n0,1\n1,2\n2,2.5\n\nVg = 2 V\n0,3\n1,5\n2,6\n",
    ],
)
def test_families_of_curves(read, text):
    run = read(text)
    assert values(run) == {"vd": [0, 1, 2] * 2, "vg": [1, 1, 1, 2, 2, 2], "id": [1, 2, 2.5, 3, 5, 6]}
    assert (roles(run.measurements[0]), run.measurements[0].curve.tolist()) == ({"vd": 1, "vg": 2}, [0, 0, 0, 1, 1, 1])


def test_which_side_of_a_terminal_was_forced(read):
    noise = np.random.default_rng(0).normal(size=22) * 5e-5
    vc, ib, vb = np.tile(np.linspace(0, 2, 11), 2), np.repeat([1e-6, 2e-6], 11), np.linspace(0.5, 0.71, 22)
    output = csv(vc=vc, ib=ib, vb=0.7 + 0.026 * np.log(ib * 1e6) + noise, ic=100 * ib * np.tanh(vc * 4))
    assert roles(read(output).measurements[0]) == {"vc": 1, "ib": 2}
    current = 1e-16 * np.exp(vb / 0.026)
    assert roles(read(csv(vb=vb, vc=1, ib=current / 100, ic=current)).measurements[0]) == {"vb": 1, "vc": 0}
    assert roles(read(csv(v=vb + 4 * noise, i=current)).measurements[0]) == {"i": 1}


def test_doubt_about_the_forced_side_is_told_and_can_be_settled(read):
    text = "va,ia\n0.5,1e-6\n0.52,3e-6\n0.6,5e-5\n0.9,1e-4\n0.91,7e-3\n"
    assert "forced = " in read(text).warnings[0]
    run = read(text, description='forced = ["ia"]')
    assert (roles(run.measurements[0]), run.warnings) == ({"ia": 1}, ())


def test_clipping_is_found_but_saturation_is_not(read):
    v = np.linspace(0, 2, 41)
    clipped = read(csv(vd=v, id=np.minimum(0.01 * v**2, 0.02)))
    np.testing.assert_equal(clipped.measurements[0].columns["id"].flags == Status.COMPLIANCE, v > 1.42)
    assert "20 mA" in clipped.warnings[0]
    assert not read(csv(vd=v, id=0.02 * (1 - np.maximum(1 - v, 0) ** 2))).warnings


def test_currents_with_the_sign_of_spice_are_turned_inward(read):
    run = read("v(c) i(vc)\n1 -1e-3\n2 -3e-3\n")
    assert (values(run)["i(vc)"], run.measurements[0].find("i", "c").values[1]) == ([-1e-3, -3e-3], 3e-3)
    assert "sign" in run.warnings[0]


def test_dies_and_temperatures_are_kept_apart(read):
    run = read("Die,T (K),V,I\na,300.1,1,1\n,300.2,2,3\n,358.15,1,2\n,358.15,2,5\nb,358.15,1,7\n")
    found = [(m.name, m.conditions.site, m.conditions.temperature, len(m)) for m in run.measurements]
    assert found == [("data #1", "a", 27, 2), ("data #2", "a", 85, 2), ("data #3", "b", 85, 1)]


def test_sizes_in_columns(read):
    run = read("w,l,temp_c,vg,id\n1e-5,1e-6,85,1,1\n1e-5,1e-6,85,2,3\n1e-5,2e-6,85,1,2\n")
    assert [(m.conditions.geometry["l"], m.conditions.temperature) for m in run.measurements] == [
        (1e-6, 85),
        (2e-6, 85),
    ]
    assert "head it 'w (um)'" in read("w,l,vg,id\n10,1,1,1m\n10,1,2,3m\n").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Freq (GHz),S11 (dB),S11 (deg)\n1,-20,90\n2,0,180\n",
        "# Version 1.00\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;\n1e9;0;0.1;\n2e9;-1;0;\n",
    ],
)
def test_s_parameters_in_a_table(read, text):
    run = read(text)
    np.testing.assert_allclose(run.measurements[0].network().s.ravel(), [0.1j, -1], atol=1e-12)
    assert "50 ohm is assumed" in run.warnings[0]


def test_a_current_that_was_read_back_is_a_source_and_one_that_flickers_is_not(read):
    chance, vc = np.random.default_rng(1), np.tile(np.linspace(0, 2, 11), 2)
    ib = np.repeat([1e-6, 2e-6], 11) * (1 + 2e-4 * chance.normal(size=22))
    (m,) = read(csv(vc=vc, ib=ib, ic=100 * ib * np.tanh(4 * vc))).measurements
    assert (roles(m), m.curve.max()) == ({"vc": 1, "ib": 2}, 1)
    floor = np.where(np.arange(22) % 9 == 4, 2e-12, 1e-12)
    table = csv(vd=vc, vg=1 + 1e-4 * chance.normal(size=22), ig=floor, id=1e-3 * np.tanh(vc))
    assert roles(read(table).measurements[0]) == {"vd": 1, "vg": 0}


def test_a_current_in_segments_with_a_terminal_left_open(read):
    ib = np.concatenate([np.geomspace(1e-6, 1e-3, 10), np.linspace(2e-3, 1e-2, 9)])
    table = csv(ib=ib, vb=np.round(1 + 0.026 * np.log(ib) + 3 * ib, 4), ic=0, vc=np.round(0.05 + ib**0.7, 4))
    assert roles(read(table).measurements[0]) == {"ib": 1, "ic": 0}


def test_different_tables_side_by_side(read):
    text = "Vb,Ic,,Vc,Ib,Ic\n0.6,1u,,0,1u,0\n0.7,40u,,1,1u,1m\n0.8,1m,,2,1u,1.1m\n"
    gummel, output = read(text).measurements
    assert (list(gummel.columns), output.table()["ic"].tolist()) == (["vb", "ic"], [0, 1e-3, 1.1e-3])
    with pytest.raises(InputError, match="empty column between"):
        read("Vb,Ib,Ic,Vc,Ib,Ic\n0.6,1n,1u,0,1u,0\n0.7,40n,40u,1,1u,1m\n")


def test_what_the_titles_state(read):
    titles = "W = 10 um, L = 1 um\nTemperature (K): 358.15\nVds (mV): 100\nVgs = 0 to 2 V\nVbs = 0, -1, -2\n\n"
    (m,) = read(titles + "Vgs,Id\n0,1e-9\n1,1e-6\n2,1e-3\n").measurements
    assert (m.conditions.geometry, m.conditions.temperature) == ({"w": 1e-5, "l": 1e-6}, pytest.approx(85))
    assert (list(m.columns), m.table()["vds"][0]) == (["vgs", "id", "vds"], 0.1)


@pytest.mark.parametrize(
    ("text", "points", "told"),
    [
        ("vb,ic\n0.6,1e-6\n0.7,4e-5\n\nVth,0.7\nSlope,80,mV\n", 2, "line 5 is not a row of data"),
        ("vb,ic\nabout 0.5,1e-8\n0.6,1e-6\n0.7,4e-5\n", 2, "line 2 is not a row of data"),
        ("vb,ic\nn/a,1e-8\n0.6,1e-6\n0.7,4e-5\n", 3, "missing"),
        ("Vg,Vd,Id\n1,0,0\n,1,1m\n,2,1.1m\n2,0,0\n,1,2m\n,2,2.2m\n", 6, "'vg' is given once for 3 rows"),
        ("Vce,Ib=1uA,Ib=2uA\n0,0,0\n1,1,2\n", 4, 'columns.value = "ic'),
        ("V,I,Temp\n1,1m,300\n2,3m,300\n3,4m,300\n", 3, "kelvin"),
        ("V,I\n0.5,1e-6\n0.6,4e-5\n0.7,1.5e-3\n0.8,6e-3\n0.9,0.01\n1,0.01\n", 6, "clipped"),
    ],
)
def test_nothing_is_left_out_or_assumed_silently(read, text, points, told):
    run = read(text)
    assert len(run.measurements[0]) == points
    assert told in run.warnings[0]


def test_a_description_gives_the_steps_and_the_sign(read):
    text = "Vd,-Id (mA)\n0,0\n-1,1\n-2,1.5\n0,0\n-1,2\n-2,3\n"
    assert read(text).measurements[0].find("i", "d") is None
    (m,) = read(text, description='bias.vg = [-1, -2]\ncolumns."-id" = "-id"').measurements
    assert (m.table()["vg"].tolist(), m.find("i", "d").values[-1]) == ([-1] * 3 + [-2] * 3, -3e-3)
    assert roles(m) == {"vd": 1, "vg": 2}
    with pytest.raises(InputError, match="2 curves, but its description gives 3 values of vg"):
        read(text, description="bias.vg = [1, 2, 3]")


@pytest.mark.parametrize(
    "titles",
    [
        "NMOS W/L = 10/0.5 um, V_DS = \u221250 mV",
        "# W/L=10um/500nm\n# Drain-source voltage: -0.05 V\n# Source voltage: 3 V",
        "Device: p1; W: 10 um; L: 0.5 um; Vds: -50 mV",
        "Wg=10u Lg=0.5u Vds=-50m step=0.1\nDelta Vb = 0.1 V\nCompliance Ig = 1 mA\nIb = 1 mA (max)",
    ],
)
def test_titles_give_sizes_and_bias_but_no_settings(read, titles):
    (m,) = read(titles + "\nVgs,Id\n0,1e-9\n1,1e-6\n2,1e-3\n").measurements
    assert (m.conditions.geometry, len(m.columns), m.find("v", "d").values[0]) == ({"w": 1e-5, "l": 5e-7}, 3, -0.05)


def test_units_between_blanks_pass_over_the_row_numbers(read):
    found = values(read("NO. VB IC IB\n    mV mA uA\n1 600 1 10\n2 700 2 20\n"))
    assert found == {"no.": [1, 2], "vb": [0.6, 0.7], "ic": [1e-3, 2e-3], "ib": [1e-5, 2e-5]}


def test_a_steady_reading_at_the_meters_floor_is_no_source(read):
    vd, vg = np.tile(np.arange(5.0), 3), np.repeat([1.0, 2, 3], 5)
    (m,) = read(csv(vd=vd, vg=vg, id=1e-3 * vg * np.tanh(vd), ig=1e-12)).measurements
    assert roles(m) == {"vd": 1, "vg": 2}


@pytest.mark.parametrize(
    ("text", "description", "warning"),
    [
        ("V,mA\nVd,Id\n1,2\n2,3\n3,7\n", None, ""),
        ("A,A\nVd,Id\n1,2e-3\n2,3e-3\n3,7e-3\n", None, ""),
        ("Units,V,mA\nName,Vd,Id\n,1,2\n,2,3\n,3,7\n", None, ""),
        ("Vd,Id\n1,2\n2,3\n3,7\n", 'columns.id = "id (mA)"', ""),
        ("Currents in mA\nVd,Id\n1,2\n2,3\n3,7\n", None, "taken to be in mA"),
        ("Units: V, mA\nVd,Id\n1,2\n2,3\n3,7\n", None, "taken to be in mA"),
        ("Ig in nA, Id in mA\nVd,Id\n1,2\n2,3\n3,7\n", None, "taken to be in mA"),
        ("Currents in mA\nVd,Id (A)\n1,2e-3\n2,3e-3\n3,7e-3\n", None, ""),
        ("Compliance in mA: 10\nVd,Id\n1,2e-3\n2,3e-3\n3,7e-3\n", None, ""),
        ("Vd,Id\nV,A\n,x1e-3\n1,2e-3\n2,3e-3\n3,7e-3\n", None, "x1e-3"),
    ],
)
def test_a_unit_that_is_stated_elsewhere(read, text, description, warning):
    run = read(text, description=description)
    assert values(run)["id"] == pytest.approx([2e-3, 3e-3, 7e-3])
    assert [warning in told for told in run.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "description", "message"),
    [
        ("Vd;Id (uA)\n1;950\n2;1.250\n", None, "line 3: the mark in '1.250'"),
        ("Vd,Id\n1,2 mA\n2,3 mA\n", 'columns.id = "id (mA)"', "in SI units already"),
    ],
)
def test_a_scale_in_doubt_is_refused(read, text, description, message):
    with pytest.raises(InputError, match=message):
        read(text, description=description)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Vd,Id (mA/mm)\n1,2\n2,3\n", "is no current"),
        ("W=10 L=0.5\nVd,Id\n1,2\n2,3\n", "its l of 0.5 has no unit"),
        ("Temp,Vd,Id\n77,1,2\n77,2,3\n300,1,2\n300,2,3\n", "taken to be in Celsius"),
        ("Freq,S11 (dB),S11 (deg)\n1,-1,-20\n2,-1,-40\n", "frequencies end at 2 Hz"),
        ("Vce,Ib=1uA,Ib=2uA\n(V),(mA),(mA)\n1,1,2\n2,1.1,2.2\n", 'columns.value = "ic" in'),
    ],
)
def test_a_guess_is_told(read, text, warning):
    assert any(warning in told for told in read(text).warnings)


@pytest.mark.parametrize(
    ("top", "step"),
    [
        ("Temperature = 85 C\nW=10u L=0.5u M=4\nVb = -500 [mV]\n", "Vg = {} V\n"),
        ("Vb,-0.5,V\nTemperature,358.15,K\nWidth: 10 um\nGate length: 500 nm\nM = 4\n", "Vg,{},V\n"),
        ("Temp=85 W=10um L=500nm M=4\n", "Vb=-0.5 Vg={}\n"),
        ("Temp=85, W=10um, L=500nm, M=4\n", "Vb=-0.5, Vg={}\n"),
    ],
)
@pytest.mark.parametrize("headings", ["", "Vd,Id\n"])
def test_the_titles_at_the_top_hold_for_every_curve(read, top, step, headings):
    rows = "1,1e-4\n2,2e-4\n\n"
    (m,) = read(f"{top}{step.format(1)}Vd,Id\n{rows}{step.format(2)}{headings}{rows}").measurements
    assert (m.table()["vb"].tolist(), m.table()["vg"].tolist()) == ([-0.5] * 4, [1, 1, 2, 2])
    assert (m.conditions.temperature, m.conditions.geometry) == (pytest.approx(85), {"w": 1e-5, "l": 5e-7, "m": 4})


def test_a_bias_does_not_reach_a_table_that_states_another(read):
    _, second = read("Vce = 1 V\nVb,Ic\n.6,1e-6\n.7,4e-5\n\nVcb = 0 V\nVb,Ic\n.6,1e-6\n.7,4e-5\n").measurements
    assert list(second.columns) == ["vb", "ic", "vcb"]


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("DieX,DieY,V,I\n0,1,1,2\n0,1,2,3\n-1,1,1,2\n-1,1,2,3\n", ["x0/y1", "x-1/y1"]),
        ("Die: 1\nV,I\n1,2\n2,3\n\nDie: 2\nV,I\n1,2\n2,3\n", ["die1", "die2"]),
        ("Die: 1\nV,I\n1,2\n2,3\n", [""]),
    ],
)
def test_the_dies_in_one_file(read, text, sites):
    assert [m.conditions.site for m in read(text).measurements] == sites

import pytest


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Veb,Vec,Ic\n0.6,1,1e-4\n0.65,1,7e-4\n0.7,1,4e-3\n", "ic"),
        ("Vg,Vd,Id (mA)\n-1,-0.05,1\n-2,-0.05,2.1\n-3,-0.05,2.9\n", "id"),
    ],
)
def test_magnitudes_of_a_p_type_device_are_told_and_can_be_turned(read, text, name):
    assert f'scale = {{ "{name}" = -1 }}' in read(text).warnings[0]
    assert read(text, description=f'columns."{name}" = "-{name}"').warnings == ()


def test_a_current_from_source_to_drain_is_asked_about(read):
    text = "Vsg,Vsd,Isd\n1,1,1m\n2,1,2.1m\n3,1,2.9m\n"
    assert 'columns.isd = "-id"' in read(text).warnings[0]
    assert read(text, description='columns.isd = "-id"').warnings == ()


def test_a_p_type_device_with_its_source_at_the_supply_is_not_doubted(read):
    assert read("Vg,Vd,Vs,Id (mA)\n2,1,3,-1\n1,1,3,-2.1\n0,1,3,-2.9\n").warnings == ()


def test_a_scale_that_reaches_no_column_says_how_to_name_one(read):
    table = "vp,ip\n0.1,1\n0.2,2\n0.3,3\n"
    assert any('scale = { "ip" = 0.001 }' in text for text in read(table, description="scale.currents = 1e-3").warnings)
    named = read(table, description='scale = { "ip" = 0.001 }')
    assert named.measurements[0].columns["ip"].values[0] == 1e-3

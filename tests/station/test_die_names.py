import pytest

from extract.base.errors import InputError
from station.bench.wafer_map import die_named


def test_a_die_is_named_by_its_column_and_row():
    assert die_named("X2y-1") == (2, -1)
    with pytest.raises(InputError, match="'2,1' is not the name of a die"):
        die_named("2,1")


def test_bench_spot_refuses_another_name_before_it_opens_the_bench(waferstation):
    assert "'2,1' is not the name of a die" in waferstation.refuses(
        "bench", "spot", "none.toml", "vb=1", "--die", "2,1"
    )

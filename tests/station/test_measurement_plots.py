"""The plots of a measurement that has no fit."""

import numpy as np
import pytest

from extract.data.measurement import Column, Conditions, Measurement
from station.report.measurement import measurement_plots


@pytest.mark.parametrize(("stored", "plotted"), [("sbgd", "dgsb"), ("ebc", "cbe"), ("yx", "yx")])
def test_the_main_current_comes_first(stored, plotted):
    ramp = np.linspace(0, 1, 5)
    columns = {"v": Column(ramp, "v", stored[1], forced=True, order=1)}
    columns |= {f"i{pin}": Column(ramp, "i", pin) for pin in stored}
    plots = measurement_plots(Measurement("sweep", columns, np.zeros(5, np.intp), None, Conditions()))
    assert [plot.title for plot in plots] == [f"i{pin} against v" for pin in plotted]

"""Other people's clients, unmodified, against our simulators."""

from contextlib import closing

import numpy as np
import pytest
import skrf
from pymeasure.instruments.agilent import AgilentB1500
from pymeasure.instruments.formfactor.velox import Velox
from pymeasure.instruments.keithley import Keithley2400, Keithley2450, Keithley4200
from qcodes.dataset import LinSweep
from qcodes.instrument_drivers import Keithley
from qcodes.instrument_drivers.Keithley import Keithley2612B
from qcodes.instrument_drivers.Keysight import (
    KeysightB1500,
    KeysightB2200,
    KeysightB2962A,
    KeysightE4980A,
    KeysightN5245A,
)
from qcodes.instrument_drivers.Keysight.keysightb1500 import constants
from sentio_prober_control.Sentio.ProberSentio import SentioProber
from skrf.vi.vna.hp import HP8510C
from skrf.vi.vna.keysight import PNA

from drivers.roles import Site
from drivers.sim.b1500 import B1500Simulator
from drivers.sim.b2200 import B2200Simulator
from drivers.sim.b2900 import B2900Simulator
from drivers.sim.e4980a import E4980ASimulator
from drivers.sim.fixture import LCR_HIGH, LCR_LOW
from drivers.sim.hp8510 import Hp8510Simulator
from drivers.sim.keithley2400 import Keithley2400Simulator
from drivers.sim.keithley2450 import Keithley2450Simulator
from drivers.sim.keithley2600 import Keithley2600Simulator
from drivers.sim.keithley4200 import Keithley4200Simulator
from drivers.sim.pna import PnaSimulator
from drivers.sim.sentio import SentioSimulator
from drivers.sim.velox import VeloxSimulator
from tests.support.bench import FARAD, OHM, S, served


def test_qcodes_b1500_sweeps():
    with served(B1500Simulator) as (address, *_), closing(KeysightB1500("dc", address, visalib="@py")) as analyzer:
        smu = analyzer.smu1
        smu.enable_outputs()
        smu.setup_staircase_sweep(v_start=0, v_end=1, n_steps=3, i_comp=0.01)
        analyzer.set_measurement_mode(constants.MM.Mode.STAIRCASE_SWEEP, [smu.channels[0]])
        analyzer.run_iv_staircase_sweep.set_names_labels_and_units(names=("i",), labels=("I",), units=("A",))
        (current,) = analyzer.run_iv_staircase_sweep()
    np.testing.assert_allclose(current, np.array([0, 0.5, 1]) / OHM)


def test_qcodes_pna_reads_a_trace():
    with served(PnaSimulator) as (address, *_), closing(KeysightN5245A("vna", address, visalib="@py")) as analyzer:
        analyzer.points(3)
        analyzer.trace("S21")
        np.testing.assert_allclose(analyzer.magnitude(), [20 * np.log10(3)] * 3, rtol=1e-6)


def test_qcodes_b2200_connects():
    with (
        served(B2200Simulator, matrix=True) as (address, _, fixture),
        closing(KeysightB2200("matrix", address, visalib="@py")) as matrix,
    ):
        matrix.connect_paths([(1, 2), (3, 14)])
        assert matrix.connections() == fixture.links == {(1, 2), (3, 14)}


def test_qcodes_2600_measures_a_point_and_runs_its_lua_sweep():
    with served(Keithley2600Simulator) as (address, *_), closing(Keithley2612B("smu", address, visalib="@py")) as meter:
        smu = meter.smua
        smu.mode("voltage")
        smu.limiti(2e-3)
        smu.volt(3)
        smu.output("on")
        assert (smu.curr(), smu.curr.measurement_status.name) == (2e-3, "CURRENT_COMPLIANCE_ERROR")
        smu.setup_fastsweep(LinSweep(smu.volt, 0, 1, 3))
        np.testing.assert_allclose(smu.fastsweep(), np.array([0, 0.5, 1]) / OHM, rtol=1e-6)


def test_qcodes_e4980a_measures_a_capacitance():
    with (
        served(E4980ASimulator) as (address, _, fixture),
        closing(KeysightE4980A("lcr", address, visalib="@py")) as lcr,
    ):
        fixture.switch([(LCR_HIGH, 1), (LCR_LOW, 2)])
        lcr.frequency(1e5)
        lcr.dc_bias_voltage_level(1)
        lcr.dc_bias_enabled(True)
        assert lcr.measurement.capacitance == pytest.approx(4 * FARAD, abs=1e-17)


def test_qcodes_2400_measures_a_point():
    with (
        served(Keithley2400Simulator) as (address, simulator, _),
        closing(Keithley.Keithley2400("smu", address, visalib="@py")) as meter,
    ):
        meter.mode("VOLT")
        meter.compliancei(0.01)
        meter.volt(2)
        meter.output(True)
        assert (meter.curr(), meter.volt(), list(simulator.errors)) == (2 / OHM, 2, [])


def test_qcodes_2450_measures_a_point_and_sweeps():
    with (
        served(Keithley2450Simulator) as (address, simulator, _),
        closing(Keithley.Keithley2450("smu", address, visalib="@py")) as meter,
    ):
        meter.source.function("voltage")
        meter.source.limit(0.01)
        meter.sense.function("current")
        meter.source.voltage(2)
        with meter.output_enabled.set_to(True):
            assert meter.sense.current() == 2 / OHM
        meter.source.sweep_setup(0, 1, 3)
        np.testing.assert_allclose(meter.sense.sweep(), np.array([0, 0.5, 1]) / OHM)
        assert not simulator.errors


def test_qcodes_b2900_measures_on_each_channel():
    """Its driver for the series is named after the B2962A."""
    with (
        served(B2900Simulator) as (address, simulator, _),
        closing(KeysightB2962A("smu", address, visalib="@py")) as meter,
    ):
        for volts, channel in enumerate((meter.ch1, meter.ch2), 1):
            channel.source_mode("voltage")
            channel.current_limit(0.01)
            channel.source_voltage(volts)
            channel.enable("on")
        assert (meter.ch1.current(), meter.ch2.current(), list(simulator.errors)) == (1 / OHM, 2 / OHM, [])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    ("client", "kind"), [(Keithley2400, Keithley2400Simulator), (Keithley2450, Keithley2450Simulator)]
)
def test_pymeasure_source_meter_measures_a_point_and_shuts_down(client, kind):
    with served(kind) as (address, simulator, _):
        meter = client(address, visa_library="@py", read_termination="\n")
        with closing(meter.adapter):
            meter.reset()
            meter.apply_voltage(compliance_current=0.01)
            meter.measure_current()
            meter.source_voltage = 0.2
            meter.enable_source()
            assert meter.current == 0.2 / OHM
            meter.shutdown()
        assert (simulator.units[1].on, list(simulator.errors)) == (False, [])


def test_pymeasure_b1500_sweeps():
    with served(B1500Simulator) as (address, _, fixture):
        analyzer = AgilentB1500(address, visa_library="@py")
        with closing(analyzer.adapter):
            analyzer.initialize_all_smus()
            analyzer.data_format(1, mode=1)
            analyzer.meas_mode("STAIRCASE_SWEEP", smu := analyzer.smu1)
            smu.enable()
            smu.staircase_sweep_source("VOLTAGE", "LINEAR_SINGLE", "Auto Ranging", 0, 1, 3, 0.01)
            analyzer.send_trigger()
            analyzer.check_idle()
            data = analyzer.read_data(3)
            smu.disable()
    np.testing.assert_allclose(data.to_numpy(float), [[0, 0], [0.5 / OHM, 0.5], [1 / OHM, 1]])
    assert not fixture.outputs


def test_pymeasure_4200_measures_a_point():
    with served(Keithley4200Simulator) as (address, *_):
        analyzer = Keithley4200(address, visa_library="@py")
        with closing(analyzer.adapter):
            analyzer.smu2.voltage_setpoint = (0, -1, 0.01)
            assert analyzer.smu2.current == -1 / OHM


def test_pymeasure_velox_walks_the_wafer():
    with served(VeloxSimulator) as (address, _, fixture):
        prober, seen = Velox(address, visa_library="@py", read_termination="\n", write_termination="\n"), []
        with closing(prober.adapter):
            prober.chuck.move_separation()
            prober.wafermap.step_first_die()
            while not prober.wafermap.end_reached:
                prober.chuck.move_contact()
                seen.append(fixture.site)
                prober.chuck.move_separation()
                prober.wafermap.step_next_die()
    assert seen == [Site(column, row) for row in range(2) for column in range(3)]
    assert (fixture.touchdowns, fixture.hazards) == (6, [])


def test_mpis_client_steps_and_heats():
    with served(SentioSimulator) as (address, _, fixture):
        prober = SentioProber.create_prober("tcpip", ":".join(address.split("::")[1:3]))
        prober.move_chuck_separation()
        assert prober.map.step_die(2, 1, 3) == (2, 1, 3)
        assert prober.map.end_of_route()
        prober.move_chuck_contact()
        prober.status.set_chuck_temp(85)
        assert prober.status.get_chuck_thermo_state().name == "Heating"
        assert 27 < prober.status.get_chuck_temp() < 85
        prober.comm.disconnect()
    assert (fixture.site, fixture.in_contact) == (Site(2, 1, 3), True)


def test_scikit_rf_8510_reads_a_two_port():
    with served(Hp8510Simulator) as (address, *_):
        analyzer = HP8510C(address)
        with closing(analyzer._resource):
            analyzer.set_frequency_step(1e9, 2e10, 51)
            network = analyzer.get_snp_network((1, 2))
    np.testing.assert_allclose(network.s[0], S, rtol=1e-6)
    assert (network.f[0], network.f[-1]) == (1e9, 2e10)


def test_scikit_rf_pna_reads_a_two_port():
    """Its SnP reader takes the columns row by row, against the Touchstone order that the simulator follows."""
    with served(PnaSimulator) as (address, simulator, _):
        analyzer = PNA(address)
        with closing(analyzer._resource):
            analyzer.ch1.frequency = skrf.Frequency(1, 3, 3, "GHz")
            forward, network = analyzer.ch1.get_sdata(2, 1), analyzer.ch1.get_snp_network((1, 2))
    assert forward.s[0, 0, 0] == S[1, 0]
    assert np.array_equal(network.s[0], S.T) or np.array_equal(network.s[0], S)  # the latter once that is mended
    assert not simulator.errors

"""What every prober must do."""

import pytest

from drivers.errors import InstrumentError, SiteRefused
from drivers.roles import Site
from drivers.sim.instrument import Refusal
from tests.support.bench import driven, each

bench = each("prober")


@pytest.mark.parametrize("site", [Site(-3, 4, 2), Site(2, 1)], ids=["anywhere", "end of route"])
def test_it_separates_moves_and_lands_only_when_told(bench, site):
    fixture = bench.fixture
    bench.driver.move(site)
    assert (fixture.site, fixture.in_contact, fixture.hazards) == (site, False, [])
    bench.driver.contact()
    assert fixture.in_contact
    bench.driver.make_safe()
    assert not fixture.in_contact


def test_a_refusal_is_raised(bench):
    bench.simulator.contact_height_set = False
    with pytest.raises(InstrumentError, match="Contact height not set"):
        bench.driver.contact()


def test_a_refused_site_leaves_it_separated_and_able_to_go_on(bench):
    bench.simulator.route.refused = {(7, 7)}
    with pytest.raises(SiteRefused, match=r"7,? 7"):
        bench.driver.move(Site(7, 7))
    assert (bench.fixture.site, bench.fixture.in_contact) == (Site(0, 0), False)
    bench.driver.move(Site(1, 1))
    assert bench.fixture.site == Site(1, 1)


def test_a_refusal_is_not_of_the_site_if_the_prober_cannot_say_where_it_is(bench):
    def jam(site):
        bench.server.inject("instrument error", after=2)  # at the look at its position, after the separation
        raise Refusal(19, "Timeout")

    bench.fixture.move = jam
    with pytest.raises(InstrumentError) as raised:
        bench.driver.move(Site(1, 1))
    assert not isinstance(raised.value, SiteRefused)


def test_a_step_that_ends_in_contact_is_undone(bench):
    move = bench.fixture.move
    bench.fixture.move = lambda site: (move(site), bench.fixture.set_contact(True))
    bench.driver.move(Site(1, 1))
    assert not bench.fixture.in_contact


@pytest.mark.parametrize(("plain", "sent"), [(True, "Cmd=4:StepNextDie:1 2 3"), (False, "StepNextDie 1 2 3")])
def test_velox_is_framed_as_its_link_needs(plain, sent):
    with driven("prober", "velox", plain) as bench:
        bench.driver.move(Site(1, 2, 3))
    assert sent in bench.simulator.received
    assert bench.simulator.received[0].startswith("FCN=1:RegisterProberApp") == plain


def test_a_velox_reply_may_lack_its_line_end():
    with driven("prober", "velox") as bench:
        bench.simulator.termination = b""
        bench.driver.separate()
    assert not bench.fixture.in_contact

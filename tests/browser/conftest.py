import pytest

from tests.support import unavailable
from tests.support.browser import complaints_of, launched
from tools import chromium


# Playwright keeps an event loop running in this thread, which the tests of other modules must not find there.
@pytest.fixture(scope="module")
def browser():
    if not chromium.find():
        unavailable(chromium.ADVICE)
    with launched() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A page of 1280 by 900 pixels. A console error in it, or in another page of its context, fails the test."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        complaints = complaints_of(context)
        yield context.new_page()
    assert complaints == []

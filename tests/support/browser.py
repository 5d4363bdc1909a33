"""Starts the system's Chromium through Playwright."""

from contextlib import contextmanager

from tools import chromium

# Left to itself, the browser calls its maker's servers at every start.
OFFLINE = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium.find(), args=["--disable-gpu", *OFFLINE])
        try:
            yield browser
        finally:
            browser.close()


def complaints_of(context):
    """A list that fills with the console errors and uncaught exceptions of all the context's pages."""
    found = []
    context.on("console", lambda message: found.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda error: found.append(str(error.error)))
    return found

import pytest
from browsing import CHROMIUM_FLAGS
from needs import need


@pytest.fixture(scope="module", autouse=True)
def any_port():
    """On the usual port, a page that reconnects could find the server of another test, or a user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("follower.web.address._PORTS", (0,))
        yield


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import expect, sync_playwright

    chromium = need("chromium")
    expect.set_options(timeout=60_000)  # there to fail, not to measure
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens an address in a new tab. No page may raise an error, or ask any other server for anything."""
    contexts, faults = [], []

    def visit(url, width=1000, height=640, **device):
        size = {"width": width, "height": height}
        contexts.append(browser.new_context(viewport=size, reduced_motion="reduce", **device))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(60_000)
        tab.on("pageerror", faults.append)
        tab.on("request", lambda r: r.url.startswith((url, "data:", "blob:")) or faults.append(r.url))
        tab.goto(url)
        return tab

    yield visit
    for context in contexts:
        context.close()
    assert not faults

import pytest

from tests.support.browser import chromium, visiting


# Not for the session: Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visitor(browser, server):
    with visiting(browser, server.new_user()) as tab:
        yield tab


@pytest.fixture
def probe_visitor(browser, user):
    """On a server with the method `probe`, of which the page has never heard."""
    with visiting(browser, user) as tab:
        yield tab

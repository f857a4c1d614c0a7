import pytest

from tests.support.browser import browser_tab, visiting


# Not for the session: Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="package")
def tab():
    with browser_tab() as page:
        yield page


@pytest.fixture
def visitor(tab, server):
    with visiting(tab, server.new_user()) as visit:
        yield visit


@pytest.fixture
def probe_visitor(tab, user):
    """On a server with the method `probe`, of which the page has never heard."""
    with visiting(tab, user) as visit:
        yield visit

import os

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The service with its default settings, shared by the tests that do it no harm."""
    from tests.support.server import serving

    with serving(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="module")
def api(server):
    """A user of the module's own."""
    return server.new_user()


@pytest.fixture(scope="session")
def probe_server(tmp_path_factory):
    """A service with short leases and retries, and with the method `probe`."""
    from tests.support.outside import MAILBOX
    from tests.support.server import QUICK_QUEUE, serving

    mail = {"smtp_url": f"smtp://127.0.0.1:{MAILBOX.port}", "mail_allowed_domains": "agency.test"}
    with serving(tmp_path_factory.mktemp("probe"), probe=True, **QUICK_QUEUE, **mail) as running:
        yield running


@pytest.fixture
def user(probe_server):
    """A user of the test's own, on the `probe_server`."""
    return probe_server.new_user()


@pytest.fixture
def receiver():
    from tests.support.receiver import Receiver

    with Receiver() as listening:
        yield listening


@pytest.fixture
def mailbox():
    from tests.support.outside import MAILBOX

    MAILBOX.mails.clear()
    with MAILBOX.open():
        yield MAILBOX


def pytest_collection_modifyitems(items):
    """Long modules go first and the quick ones last, so that no core idles at the end."""
    first = ("test_fault_run", "test_serve", "test_queue", "test_docs", "test_released_manual")
    last = ("tests/solvers/", "tests/service/tables/")
    items.sort(key=lambda item: (item.path.stem not in first, item.nodeid.startswith(last)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Show a server's errors with the test that failed on it."""
    report = yield
    for value in getattr(item, "funcargs", {}).values() if report.failed else ():
        if type(value).__name__ == "Server":
            errors = [
                str(line.get("exception")) for line in value.log() if line["level"] == "error"
            ]
            report.sections.append(("server errors", "\n".join(errors[-3:])))
    return report

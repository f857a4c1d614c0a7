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
    """A user of the module's own. When a test fails, the server's errors are shown with it."""
    return server.new_user()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and hasattr(running := getattr(item, "funcargs", {}).get("server"), "log"):
        errors = [line.get("exception", "") for line in running.log() if line["level"] == "error"]
        report.sections.append(("server errors", "\n".join(errors[-3:])))
    return report

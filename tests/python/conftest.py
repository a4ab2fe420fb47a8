"""A seed for every test, a Dask cluster, and the `slow` marker."""

import numpy as np
import pytest

pytest.register_assert_rewrite("checks")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds or gigabytes; runs only with --slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(autouse=True)
def seed():
    np.random.seed(0)  # noqa: NPY002, as random_state=None draws from it


@pytest.fixture
def small_sample(monkeypatch):
    """So that a fit of few rows over parts still goes on by Lloyd."""
    monkeypatch.setattr("kseed._core.plan_in_parts", lambda *_: (200, 0.0, False))


@pytest.fixture(scope="session")
def cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture
def client(cluster):
    from distributed import Client

    with Client(cluster) as connected:
        yield connected


@pytest.fixture(params=["threads", "processes"])
def anywhere(request):
    """Dask's own threads, and then a Client."""
    return request.getfixturevalue("client") if request.param == "processes" else None


@pytest.fixture
def served(caplog):
    """Installs `kseed.accel`. Calling it returns the calls so far, of which none may fall back."""
    import kseed.accel

    def calls():
        assert not [each for each in caplog.messages if "fell back" in each]
        return [each.split()[0] for each in caplog.messages if "ran on kseed" in each]

    caplog.set_level("INFO", "kseed.accel")
    kseed.accel.install()
    yield calls
    kseed.accel.uninstall()

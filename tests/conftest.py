import os
from pathlib import Path

import pytest

os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # idle threads leave the cores to other tests
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # those of OpenBLAS would not

SHARED = Path(__file__).parents[2] / "shared"
SLOW = {"demo", "examples", "gravity", "qgis_plugin", "waves", "workflow"}
SLOW |= {"test_3d", "test_3d_settings", "test_docstrings", "test_horizon_errors", "test_horizons"}
SLOW |= {"test_report", "test_stored", "test_study"}
"""The folders and files that `-m "not slow"` leaves out."""


@pytest.fixture(scope="session", autouse=True)
def _no_process_ahead():
    """The tests keep both cores busy. Those that start the command as a process have one."""
    from gis_basin.workflow.presenting import ahead

    ahead.FEWEST = 1000


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that skips has failed."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With several workers, each slow fixture is still made once. The slowest tests go first."""

    def group(item):
        return "demo" if {"demo", "session"} & set(item.fixturenames) else item.path.stem

    items.sort(key=lambda item: group(item) not in ("demo", "test_visp", "test_coarsening"))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))
        if group(item) in SLOW or item.path.parent.name in SLOW:
            item.add_marker(pytest.mark.slow)


def shared(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"other people's data are read from ../shared/{name}, which is not there")
    return SHARED / name


@pytest.fixture(scope="session")
def field():
    return shared("field")


@pytest.fixture(scope="session")
def reference():
    return shared("reference")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of a finished `gis-basin demo`. Tests must not change it."""
    from helpers import command

    folder = tmp_path_factory.mktemp("demo") / "vallée 1"
    result = command("demo", folder)
    assert result.exit_code == 0, result.output
    return folder

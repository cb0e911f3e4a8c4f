"""Runs the `cuda` build on the simulated GPU. scripts/test-gpu builds both, and sets SIMULATOR."""

import pytest
from bench import Bench


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the slow tests, in full")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with --all")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--all"):
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)

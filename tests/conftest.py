import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
REAL_DATA = Path(os.environ.get("EEGBOOK_DATA", "no-such-folder")).absolute()


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test downloads, or sees the user's data or cache, unless it asks to."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGBOOK_OFFLINE", "1")
        patch.setenv("EEGBOOK_DATA", str(tmp_path_factory.mktemp("no-data")))
        patch.setenv("EEGBOOK_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def real():
    """The path of real recordings under EEGBOOK_DATA; skips the test if they are not there."""

    def find(name):
        if not (REAL_DATA / name).exists():
            pytest.skip(f"needs {name} under EEGBOOK_DATA")
        return REAL_DATA / name

    return find


@pytest.fixture(scope="session")
def eegbook():
    """Runs the command, and asserts its exit status."""

    def call(*words, status=0, **options):
        command = [sys.executable, "-m", "eegbook", *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stderr
        assert status != 2 or "Traceback" not in done.stderr
        return done

    return call

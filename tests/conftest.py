import os
import re
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# The tests already run one process per core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


LIBRARY = re.compile(r"tests/(physics|stats|tables|analysis|teaching)/|labkit/.*\.py")
SLOW = re.compile(r"flow|interval|cover|plausib")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """``-m quick`` is the library's tests, less those that simulate many benches or a flow."""
    for item in items:
        is_property = getattr(getattr(item, "obj", None), "is_hypothesis_test", False)
        if LIBRARY.match(item.nodeid) and not (SLOW.search(item.nodeid) or is_property):
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def no_windows():
    """With a screen, plt.show() would wait. MPLBACKEND would reach the notebooks' kernels too."""
    import matplotlib  # Not before NumPy's threads are limited.

    matplotlib.use("agg")


@pytest.fixture(scope="session")
def real_files():
    folder = Path(__file__).resolve().parents[2] / "shared" / "real_files"
    if not folder.is_dir():
        pytest.skip("other people's logger files are not distributed: ../shared/real_files")
    return folder


@pytest.fixture(scope="session")
def benches():
    """Small simulated files, each from a common kind of teaching rig."""
    return Path(__file__).with_name("benches")

"""Compiled loops are kept between runs, but never outlive the code that they were made from."""

import pytest

from support import ROOT, run_python

SOURCES = {
    "__init__": "",
    "constants": "import numpy as np\nSCALE = 2.0\nTABLE = np.zeros(2000)\nTABLE[1000] = 30.0\n",
    "plain": "def shift(x, by=400.0):\n    return x + by\n",
    "inner": """
import numba
from sample import constants, plain
from sample.constants import SCALE

shift = numba.njit(plain.shift)

@numba.njit
def inner(x):
    return shift(SCALE * x + constants.TABLE[1000])
""",
    "outer": """
from crestline.caches import compiled
from sample.inner import inner

@compiled()
def outer(x):
    return inner(x)
""",
}
PROGRAM = "from sample.outer import outer; print(outer(1.0), len(outer.stats.cache_hits))"


@pytest.mark.long
def test_a_kernel_is_compiled_again_only_when_something_that_it_uses_changes(tmp_path):
    (package := tmp_path / "sample").mkdir()
    for name, text in SOURCES.items():
        (package / f"{name}.py").write_text(text)

    def value_and_hits_after(name, old, new):
        path = package / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        finished = run_python("-B", "-c", PROGRAM, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache")
        return finished.stdout.strip() or finished.stderr

    assert value_and_hits_after("outer", "", "") == "432.0 0"
    assert value_and_hits_after("constants", "SCALE", "UNUSED = 1\nSCALE") == "432.0 1"
    assert value_and_hits_after("constants", "2.0", "3.0") == "433.0 0"
    assert value_and_hits_after("constants", "30.0", "50.0") == "453.0 0"
    assert value_and_hits_after("plain", "400.0", "600.0") == "653.0 0"
    assert value_and_hits_after("plain", "x + by", "x - by") == "-547.0 0"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_no_kernel_relies_on_numbas_own_cache():
    sources = (ROOT / "solver").rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text()] == ["caches.py"]

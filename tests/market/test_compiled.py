import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy.special import erfcx

from sdf_core import vector_math

LOOP = """
from numba.core import event
from sdf_core.compiled import compiled
from callee import rate

@compiled
def interest(amount):
    return amount * rate()

with event.install_recorder("numba:compile") as compilations:
    print(interest(100), len(compilations.buffer) > 0)
"""
CALLEE = """
from sdf_core.compiled import inner

@inner
def rate():
    return {}
"""


def test_a_loop_is_compiled_again_only_when_code_that_it_calls_has_changed(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)

    def run(rate):
        (tmp_path / "callee.py").write_text(CALLEE.format(rate))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "loop.py"], text=True).strip()

    assert [run(2), run(2), run(30)] == ["200 True", "200 False", "3000 True"]


@numba.njit
def mills_ratio(x):
    above, below = vector_math.mills_fraction(x)
    return above / below


@pytest.mark.parametrize(
    ("function", "reference", "arguments"),
    [
        (vector_math.exp, np.exp, np.linspace(-700, 700, 9999)),
        (vector_math.log, np.log, np.r_[np.geomspace(1e-300, 1e300, 9999), np.linspace(0.5, 2, 9999)]),
        (mills_ratio, lambda x: erfcx(x / 2**0.5) * (np.pi / 2) ** 0.5, np.linspace(0, 40, 9999)),
    ],
    ids=["exp", "log", "mills_ratio"],
)
def test_elementary_functions_are_right_to_rounding(function, reference, arguments):
    vectorised = numba.vectorize(["float64(float64)"])(lambda x: function(x))
    np.testing.assert_allclose(vectorised(arguments), reference(arguments), rtol=2e-15)

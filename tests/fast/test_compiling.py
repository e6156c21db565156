import os
import subprocess
import sys

import pytest

from tests.market.chains import black_slice, chain

LOOP = """
import sys
from sdf_core.fast.compiling import compiled
from callee import rate

@compiled
def interest(amount):
    return amount * rate()

assert "numba" not in sys.modules
from numba.core import event

with event.install_recorder("numba:compile") as compilations:
    print(interest(100), "compiled" if compilations.buffer else "cached")
"""
CALLEE = """
from sdf_core.fast.compiling import helper

@helper
def rate():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(rate):
        (tmp_path / "callee.py").write_text(CALLEE.format(rate))
        command = [sys.executable, "-B", tmp_path / "loop.py"]
        return subprocess.check_output(command, text=True, env=environment).strip()

    return run


def test_a_loop_is_compiled_again_only_when_code_that_it_calls_has_changed(run):
    assert [run(2), run(2), run(30)] == ["200 compiled", "200 cached", "3000 compiled"]


def test_an_empty_cache_index_is_replaced(run, tmp_path):
    run(2)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(2) == "200 compiled"
    assert index.stat().st_size > 0


def test_one_chain_needs_no_compiler(tmp_path):
    chain(black_slice(28), black_slice(63)).drop("bid", "ask").write_csv(tmp_path / "chain.csv")
    program = (
        "import sys, sdfmon; found = sdfmon.analyze(sys.argv[1]); "
        "print(found.headline_premia['premium'].count() > 0, len(found.return_distributions) > 0, "
        "'numba' in sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", program, tmp_path / "chain.csv"], text=True)
    assert said.split() == ["True", "True", "False"]

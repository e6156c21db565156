"""How the market's tuned loops are compiled."""

import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_INNER: dict[str, Any] = {
    "error_model": "numpy",  # Python's division checks would keep every loop from vectorising
    "_nrt": False,  # counting references to arrays costs more than a short loop does
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

# An unsigned index spares numba's check for negative ones. A counter that starts as signed(0), not as the
# literal 0, keeps the functions that it is passed to from being compiled twice.
signed: Any = np.int64
unsigned: Any = np.uint64


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """A loop that Python calls, with positional arguments.

    Arrays reach it contiguous and read-only, wherever they came from, so it is compiled only once.
    """

    @wraps(function)
    def call(*arguments: Any) -> R:
        return _dispatcher(function)(*[_read_only(a) if isinstance(a, np.ndarray) else a for a in arguments])

    return cast(Callable[P, R], call)


def inner(function: F) -> F:
    """A function that only compiled code calls. It cannot allocate, and is cached as part of its caller."""
    return cast(F, numba.njit(fastmath=False, **_INNER)(function))


def inlined(function: F) -> F:
    """An inner function of scalars, merged into the calling loop so that the loop can vectorise."""
    return cast(F, numba.njit(forceinline=True, fastmath=False, **_INNER)(function))


def summing(function: F) -> F:
    """An inner loop whose sums are split over vector lanes.

    The order of additions then depends on the loop's length, so it must run over one slice only.
    """
    return cast(F, numba.njit(fastmath={"reassoc", "contract", "nsz"}, **_INNER)(function))


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    # numba names its cache after the function, and would miss a change in any other module that it calls.
    function.__qualname__ = f"{function.__name__}_{_fingerprint(function.__module__)}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to, so every run compiles
        return numba.njit(**options)(function)


def _fingerprint(module_name: str) -> str:
    """A checksum of a module's source and integer constants, and of the modules whose loops it imports."""
    module = sys.modules[module_name]
    members = vars(module).values()
    callees = {member.py_func.__module__ for member in members if is_jitted(member)} - {module_name}
    constants = [member for member in members if isinstance(member, int)]
    parts = [inspect.getsource(module), _INNER, constants, *map(_fingerprint, sorted(callees))]
    return f"{zlib.crc32(repr(parts).encode()):08x}"


def _read_only(array: np.ndarray) -> np.ndarray:
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view

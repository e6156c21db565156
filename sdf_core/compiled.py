"""How the market's tuned loops are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Python's division checks would put a branch in every loop and keep it from vectorising.
_INNER: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """A loop that Python calls, with positional arguments.

    Arrays reach it contiguous and read-only, wherever they came from, so it is compiled only once.
    """
    loop = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)

    @wraps(function)
    def call(*arguments: Any) -> R:
        return loop(*[_read_only(a) if isinstance(a, np.ndarray) else a for a in arguments])

    return cast(Callable[P, R], call)


def inner(function: F) -> F:
    """A function that only compiled code calls. It is cached as part of its caller."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    """An inner function of scalars, merged into the calling loop so that the loop can vectorise."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def summing(function: F) -> F:
    """An inner loop whose sums are split over vector lanes.

    The order of additions then depends on the loop's length, so it must run over one slice only.
    """
    return cast(F, numba.njit(fastmath={"reassoc", "contract", "nsz"}, **_INNER)(function))


def _read_only(array: np.ndarray) -> np.ndarray:
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view

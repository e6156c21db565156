"""The decorators that turn plain Python loops into machine code, and the rule for when to use them.

Importing this folder does not import numba, which takes a second: that waits until a loop is first called.
Compiled code is cached on disk, so only the first large run after an install compiles.
"""

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Dividing by zero gives an infinity or NaN, as it does in the plain twins.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_HELPERS: dict[Callable[..., Any], dict[str, Any]] = {}  # each helper, and its own options for numba

MOST_PLAIN_DAYS = 5


def worth_compiling(n_days: int) -> bool:
    """Whether to call a compiled twin, for a step that computes the results of `n_days` trade dates.

    For a few days the plain formulas finish before numba has started. The two agree to about 1e-11.
    """
    return n_days > MOST_PLAIN_DAYS


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a loop that Python calls, with positional arguments. Other threads can run meanwhile.

    Its arrays arrive contiguous and read-only, wherever they came from, so it is compiled only once.
    """

    @wraps(function)
    def call(*given: Any) -> R:
        arguments = [_read_only(each) if isinstance(each, np.ndarray) else each for each in given]
        loop = _loop(function, cached=True)
        try:
            return loop(*arguments)
        except Exception:
            # A full disk or a damaged cache file can raise almost anything. Empty the cache for the next
            # run, and do without it now. An error of the loop itself is simply raised again.
            if not loop.signatures:
                with suppress(OSError):
                    loop.recompile()
            return _loop(function, cached=False)(*arguments)

    return cast(Callable[P, R], call)


def helper(function: F) -> F:
    """Mark a function that compiled loops call. Called from Python, it is still an ordinary function."""
    _HELPERS[function] = {}
    return function


def inlined_helper(function: F) -> F:
    """Mark a helper that is written out inside the loop that calls it, so that the loop can be vectorised."""
    _HELPERS[function] = {"inline": "always"}
    return function


def summing_helper(function: F) -> F:
    """Mark a helper whose sums may be added up in any order, which lets the compiler vectorise them.

    The order depends on the loop's length. So sum over one slice at a time, or a slice's last digits would
    depend on which others are computed with it.
    """
    _HELPERS[function] = {"fastmath": {"reassoc", "contract", "nsz"}}
    return function


@cache
def _loop(function: Callable[..., Any], cached: bool) -> Any:
    import numba

    for each in list(_HELPERS):
        _register(each)
    # numba names a cache file after its function, and notices changes in that function's own file only.
    function.__qualname__ = f"{function.__name__}_{_checksum(function.__module__)}"
    try:
        return numba.njit(cache=cached, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(nogil=True, **_OPTIONS)(function)


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(**_HELPERS[function], **_OPTIONS)(function)


def _checksum(module_name: str) -> str:
    """A checksum of a module's source, its numeric constants, and the modules whose helpers it imports."""
    module = sys.modules[module_name]
    members = vars(module).values()
    helpers = [each for each in members if inspect.isfunction(each) and each in _HELPERS]
    imported = sorted({each.__module__ for each in helpers} - {module_name})
    constants = [each for each in members if isinstance(each, int | float)]
    sources = [inspect.getsource(each) for each in (module, sys.modules[__name__])]
    return f"{zlib.crc32(repr([sources, constants, *map(_checksum, imported)]).encode()):08x}"


def _read_only(array: np.ndarray) -> np.ndarray:
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view

"""Lower bounds on the equity premium, from the risk-neutral moments of x = S/F."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from sdf_core.market.arrays import Floats

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Moments(Generic[Value]):
    """D and M_k = E*[(x − 1)^k]/D^k, of one slice or, as arrays, of many."""

    discount: Value
    m2: Value
    m3: Value
    m4: Value


def martin_bound(moments: Moments[Value]) -> Value:
    """Martin (2017): D·M2, which is Var*(x)/D."""
    return moments.discount * moments.m2


def cyl_bound(moments: Moments[Value]) -> Value:
    """Chabi-Yo and Loudis (2020): (D·M2 − D²·M3 + D³·M4) / (1 − D²·M2 + D³·M3)."""
    d, m2, m3, m4 = moments.discount, moments.m2, moments.m3, moments.m4
    return (d * m2 - d**2 * m3 + d**3 * m4) / (1 - d**2 * m2 + d**3 * m3)

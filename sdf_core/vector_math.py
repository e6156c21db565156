"""exp, log and the normal tail as branch-free arithmetic, for compiled loops.

A call into the C library stops LLVM from vectorising a loop; these do not. Each rounds the same way in
a vector lane as in a loop's scalar remainder, so a value never depends on its place in a batch.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sdf_core.compiled import inlined

RAMP = 32

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# In two halves, which the processor works on side by side.
_EXP_EVEN, _EXP_ODD = (tuple(1 / math.factorial(k) for k in range(first, 13, 2)) for first in (0, 1))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))

# A rational fit to Mills's ratio on [0, 40], with a relative error under 1e-16.
_MILLS_NUMERATOR = (
    *(1.2533141373155001, 1.9437479069833388, 1.4911190980793747, 0.7267239201763387),
    *(0.2455572688638465, 0.0594144990415938, 0.01029321720081546, 0.0012354793038495925),
    *(9.394313503077781e-05, 3.4983522268267333e-06),
)
_MILLS_DENOMINATOR = (
    *(1.0, 2.348771005877745, 2.5637890291274283, 1.717025496695974, 0.7837026808852499),
    *(0.2556625885044838, 0.06064298204774971, 0.010387160325246421, 0.0012389776562632831),
    *(9.394313502879976e-05, 3.49835222683616e-06),
)


@intrinsic
def _horner(_context: Any, x: Any, coefficients: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        multiply_add = builder.module.declare_intrinsic(
            "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
        )
        *lower, value = (builder.extract_value(arguments[1], k) for k in range(len(coefficients)))
        for coefficient in reversed(lower):
            value = builder.call(multiply_add, [value, arguments[0], coefficient])
        return value

    return types.float64(types.float64, coefficients), generate


@intrinsic
def _reinterpret(_context: Any, value: Any) -> Any:
    result = types.int64 if value == types.float64 else types.float64

    def generate(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], target.get_value_type(result))

    return result(value), generate


@intrinsic
def _count_ones(_context: Any, _word: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@intrinsic
def _store_ramp(_context: Any, array: Any, _index: Any, _first: Any, _rise: Any) -> Any:
    def generate(target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        lanes, word = ir.VectorType(ir.DoubleType(), RAMP), ir.IntType(32)
        everywhere = ir.Constant(ir.VectorType(word, RAMP), None)
        first, rise = (
            builder.shuffle_vector(
                builder.insert_element(lanes(None), value, word(0)), lanes(None), everywhere
            )
            for value in arguments[2:]
        )
        ramp = builder.fadd(first, builder.fmul(rise, lanes([float(lane) for lane in range(RAMP)])))
        place = builder.gep(target.make_array(array)(target, builder, arguments[0]).data, [arguments[1]])
        builder.store(ramp, builder.bitcast(place, lanes.as_pointer()), align=8)

    return types.void(array, types.int64, types.float64, types.float64), generate


@intrinsic
def _align_stack(_context: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        with builder.goto_entry_block():
            slot = builder.alloca(ir.IntType(8))
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), generate


# Without it LLVM spills vectors across cache lines, which slows a loop by up to a fifth.
align_stack: Any = _align_stack
store_ramp: Any = _store_ramp  # store_ramp(a, i, first, rise) sets a[i + k] = first + k·rise for k < RAMP
count_ones: Any = _count_ones
horner: Any = _horner  # horner(x, (c0, c1, ...)) = c0 + c1·x + ...
_bits: Any = _reinterpret  # a float's bits as an integer, and back


@inlined
def clip(x: float, low: float, high: float) -> float:
    x = low if x < low else x
    return high if x > high else x


@inlined
def exp(x: float) -> float:
    """e^x, with x held within ±700 so that the result is a normal number."""
    x = clip(x, -700.0, 700.0)
    rounded = horner(x, (_ROUNDER, _LOG2_E))
    twos = rounded - _ROUNDER
    rest = horner(twos, (horner(twos, (x, -_LN2_HIGH)), -_LN2_LOW))
    square = rest * rest
    series = horner(rest, (horner(square, _EXP_EVEN), horner(square, _EXP_ODD)))
    return _bits(_bits(series) + (_bits(rounded) << 52))


@inlined
def log(x: float) -> float:
    """The logarithm of a positive normal number."""
    exponent = (_bits(x) - _SQRT_HALF_BITS) & -(1 << 52)
    mantissa = _bits(_bits(x) - exponent)
    # Before AVX-512 no vector instruction turns a 64-bit integer into a float.
    twos = _bits(_bits(_ROUNDER) + ((exponent + (1024 << 52) >> 52) & 0xFFF)) - (_ROUNDER + 1024)
    ratio = (mantissa - 1) / (mantissa + 1)
    return twos * _LN2_HIGH + (ratio * horner(ratio * ratio, _ATANH_SERIES) + twos * _LN2_LOW)


@inlined
def mills_fraction(x: float) -> tuple[float, float]:
    """The numerator and the denominator of Mills's ratio N(−x)/φ(x), for x ≥ 0."""
    return horner(x, _MILLS_NUMERATOR), horner(x, _MILLS_DENOMINATOR)

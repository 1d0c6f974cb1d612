"""Functions of vectors of 64-bit floats, which give the same bits on every CPU.

A system's `log` and `exp` differ in the last place, so these are made of the four operations that
IEEE 754 rounds exactly. They are right to about two units in the last place.
"""

import math
from typing import Any

from llvmlite import ir
from numba import float64, int64
from numba.core import cgutils
from numba.extending import intrinsic

from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import Vec, Vector, like, where

INFINITY, NAN = math.inf, math.nan

_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # Its whole multiples are exact.
_LN2_LOW = 1.9082149292705877e-10  # The rest of log(2).
_MANTISSA, _BIAS = 52, 1023
_WHOLE = 1.5 * 2.0**_MANTISSA  # Added to a small number, it leaves that rounded in the last bits.
_WHOLE_BITS = (_BIAS + _MANTISSA) << _MANTISSA | 1 << (_MANTISSA - 1)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL, _LIFT = 2.0**-1022, 54


def _reinterpreted(dtype: Any) -> Any:
    def typer(typing: Any, vector: Any) -> Any:
        result = Vector(dtype, vector.width)
        return result(vector), lambda _, builder, __, values: builder.bitcast(
            values[0], result.llvm
        )

    return intrinsic(typer)


def _of_llvm(name: str) -> Any:
    def typer(typing: Any, vector: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            shape, full = ir.FunctionType(vector.llvm, [vector.llvm]), f"{name}.v{vector.width}f64"
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), values)

        return vector(vector), lower

    return intrinsic(typer)


_bits_of, _float_of = _reinterpreted(int64), _reinterpreted(float64)
absolute, square_root = _of_llvm("llvm.fabs"), _of_llvm("llvm.sqrt")


@inline
def logarithm(x: Vec) -> Vec:
    """−∞ for 0, and NaN below. With x = 2ᵏ × m, log(m) is the series of 2 artanh((m−1) / (m+1))."""
    tiny = x < _SMALLEST_NORMAL
    word = _bits_of(where(tiny, x * 2.0**_LIFT, x))
    exponent = (word - _ROOT_HALF_BITS) >> _MANTISSA
    f = _float_of(word - (exponent << _MANTISSA)) - 1.0
    k = _float_of(exponent + _WHOLE_BITS) - _WHOLE - where(tiny, like(_LIFT, x), 0.0)
    s = f / (f + 2.0)
    z = s * s
    w = z * z
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
    even = 2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17 + w * (2 / 21))))
    value = k * _LN2_HIGH + (f - s * (f - (z * odd + w * even)) + k * _LN2_LOW)
    special = where(x == 0.0, -INFINITY, where(x < 0.0, NAN, x))
    return where((x > 0.0) & (x < INFINITY), value, special)


@inline
def _power_of_two(exponent: Vec) -> Vec:
    return _float_of((exponent + _BIAS) << _MANTISSA)


@inline
def exponential(x: Vec) -> Vec:
    """With x = k × log(2) + r, it is 2ᵏ times Taylor's series of r."""
    x = where(x > 800.0, 800.0, where(x < -800.0, -800.0, x))
    rounded = x * (1 / _LN2_HIGH) + _WHOLE
    k, exponent = rounded - _WHOLE, _bits_of(rounded) - _WHOLE_BITS
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    high = 1 / 3628800 + r * (1 / 39916800 + r * (1 / 479001600 + r * (1 / 6227020800)))
    middle = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * high)))
    series = 1.0 + (r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * middle)))))
    # In two halves, since 2ᵏ itself may lie outside the floats.
    return series * _power_of_two(exponent >> 1) * _power_of_two(exponent - (exponent >> 1))

"""Arithmetic between lanes of any size and lanes of 32-bit words, such as random numbers.

Also the way from floats into lanes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastsgs._runtime.vectors import I32, Vector, coerce, coerce_all, shuffle


def _halves(builder: Any, vector: Any) -> list[Any]:
    width = vector.type.count
    return [shuffle(builder, vector, vector, [*range(i, i + width // 2)]) for i in (0, width // 2)]


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """Lanes that are not negative, in 32 bits and in an order that `narrow` undoes.

    From 16 bits, even lanes go first. That takes a mask and a shift, where keeping the order
    would move data across the halves of a register.
    """
    result = Vector(types.uint32, vector.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if vector.bits != 16:
            return coerce(context, builder, values[0], vector, result)
        pairs = builder.bitcast(values[0], ir.VectorType(I32, vector.width // 2))
        even, odd = builder.and_(pairs, pairs.type(0xFFFF)), builder.lshr(pairs, pairs.type(16))
        return shuffle(builder, even, odd, [*range(vector.width)])

    return result(vector), lower


def _narrowed(context: Any, builder: Any, words: Any, model: Vector, half: int) -> Any:
    """The lower or upper `half` of each word, in the type and order of `model`."""
    if model.bits != 16:
        words = builder.lshr(words, words.type(16)) if half else words
        return coerce(context, builder, words, Vector(types.int32, model.width), model)
    even, odd = (builder.bitcast(part, model.llvm) for part in _halves(builder, words))
    picks = [i - i % 2 + half + i % 2 * model.width for i in range(model.width)]
    return shuffle(builder, even, odd, picks)


@intrinsic
def narrow(typing: Any, mask: Any, model: Any) -> Any:
    """A mask of widened lanes, in the order of `model`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.sext(values[0], ir.VectorType(I32, mask.width))
        lanes = _narrowed(context, builder, words, model, 0)
        return builder.icmp_signed("<", lanes, model.llvm(0))

    return mask(mask, model), lower


@intrinsic
def high_product(typing: Any, word: Any, factor: Any) -> Any:
    """`word * factor >> 32`, for 32 unsigned bits and a `factor` that is not negative.

    For vectors, `word` is in the order of `widen`. `factor` must then be below 2**15, and gives
    the result its type and order.
    """
    result = factor if isinstance(factor, Vector) else types.uint32

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def top(a: Any, b: Any, shift: int) -> Any:
            return builder.lshr(builder.mul(a, b), a.type(shift))

        if not isinstance(factor, Vector):
            a, b = coerce_all(context, builder, values, signature.args, types.uint64)
            return builder.trunc(top(a, b, 32), I32)
        # In halves, since narrow lanes multiply far faster than those of 64 bits.
        wide = word.llvm
        if factor.bits != 16:
            count = coerce(context, builder, values[1], factor, word)
            upper = builder.mul(builder.lshr(values[0], wide(16)), count)
            total = builder.add(upper, top(builder.and_(values[0], wide(0xFFFF)), count, 16))
            return coerce(context, builder, builder.lshr(total, wide(16)), word, factor)
        count, parts = (
            values[1],
            [_narrowed(context, builder, values[0], factor, i) for i in (0, 1)],
        )
        lower, upper = (
            builder.trunc(top(builder.zext(part, wide), builder.zext(count, wide), 16), count.type)
            for part in parts
        )
        carry = builder.icmp_unsigned(">", builder.mul(parts[1], count), builder.not_(lower))
        return builder.add(upper, builder.zext(carry, count.type))

    return result(word, factor), lower


@intrinsic
def rounded_product(typing: Any, cell: Any, factor: Any) -> Any:
    """The float64 with these bits times an integer, rounded as by `np.rint`; from 0 to 2**52.

    Adding 2**52 leaves the integer in the lowest bits. Only AVX-512 could convert a vector.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole, real = values[0].type, ir.DoubleType()
        real = ir.VectorType(real, cell.width) if isinstance(cell, Vector) else real
        times = builder.sitofp(coerce(context, builder, values[1], types.int64, cell), real)
        product, shift = builder.fmul(builder.bitcast(values[0], real), times), real(2.0**52)
        return builder.sub(
            *(builder.bitcast(x, whole) for x in (builder.fadd(product, shift), shift))
        )

    return cell(cell, types.int64), lower


@intrinsic
def in_order(typing: Any, words: Any, model: Any) -> Any:
    """Widened lanes, still in 32 bits but in the order of `model`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = [i // 2 + i % 2 * words.width // 2 for i in range(words.width)]
        return shuffle(builder, values[0], values[0], picks) if model.bits == 16 else values[0]

    return words(words, model), lower

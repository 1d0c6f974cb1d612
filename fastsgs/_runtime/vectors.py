"""A Numba type for SIMD vectors of numbers, with operators that act lane by lane.

Everything here is portable LLVM: no instruction of a particular CPU is named. An integer
that meets a vector is cut to the vector's type and copied to every lane, and arithmetic wraps.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vec = Any  # A vector, in a kernel's signature.

I32 = ir.IntType(32)
_FLOATS = {types.float32: ir.FloatType(), types.float64: ir.DoubleType()}


class Vector(types.Type):
    """`width` integers or floats, or booleans for a mask."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Vector({dtype}, {width})")

    @property
    def bits(self) -> int:
        return getattr(self.dtype, "bitwidth", 1)

    @property
    def llvm(self) -> Any:
        element = _FLOATS.get(self.dtype) or ir.IntType(self.bits)
        return ir.VectorType(element, self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    """The lanes `picks` of `a` followed by `b`."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(I32, len(picks)), picks))


def coerce(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """`value` as the type `target`; either may be a vector."""
    if not isinstance(target, Vector):
        return context.cast(builder, value, source, target)
    if not isinstance(source, Vector):
        scalar = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(ir.Constant(target.llvm, None), scalar, I32(0))
        return shuffle(builder, first, first, [0] * target.width)
    if target.dtype in _FLOATS:
        return value if source == target else builder.sitofp(value, target.llvm)
    growth = target.bits - source.bits
    if growth <= 0:
        return builder.trunc(value, target.llvm) if growth else value
    extend = builder.sext if getattr(source.dtype, "signed", False) else builder.zext
    return extend(value, target.llvm)


def coerce_all(context: Any, builder: Any, values: Any, sources: Any, target: Any) -> list[Any]:
    """Each of `values` as the type `target`."""
    return [coerce(context, builder, *pair, target) for pair in zip(values, sources, strict=True)]


def _common(*operands: Any) -> Vector | None:
    """The widest vector type among `operands`, if there is one."""
    vectors = [operand for operand in operands if isinstance(operand, Vector)]
    return max(vectors, key=lambda vector: vector.bits, default=None)


def _binary(function: Any, emit: Callable[..., Any], *, mask: bool = False) -> None:
    def typer(a: Any, b: Any) -> Vector | None:
        common = _common(a, b)
        return Vector(types.boolean, common.width) if common and mask else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _common(*signature.args)
        a, b = coerce_all(context, builder, values, signature.args, common)
        return emit(builder, a, b, common.dtype)

    type_callable(function)(lambda context: typer)
    for scalar in (types.Integer, types.Boolean, types.Float):
        lower_builtin(function, Vector, scalar)(lower)
        lower_builtin(function, scalar, Vector)(lower)
    lower_builtin(function, Vector, Vector)(lower)


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any, dtype: Any) -> Any:
        if dtype in _FLOATS:  # A NaN is unequal to everything, and nothing else.
            return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(
                symbol, a, b
            )
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(symbol, a, b)

    return emit


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, a, b, dtype: getattr(builder, "f" * (dtype in _FLOATS) + name)(a, b)


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _binary(getattr(operator, _name), _instruction(_name))
_binary(operator.truediv, _instruction("div"))
_binary(operator.lshift, _instruction("shl"))
_binary(operator.iadd, _instruction("add"))
_binary(operator.isub, _instruction("sub"))
_binary(operator.rshift, lambda b, x, y, dtype: (b.ashr if dtype.signed else b.lshr)(x, y))
for _name, _symbol in {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
}.items():
    _binary(getattr(operator, _name), _comparison(_symbol), mask=True)


def _extreme(symbol: str) -> Any:
    def typer(typing: Any, a: Any, b: Any) -> Any:
        result = _common(a, b) or types.int64

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x, y = coerce_all(context, builder, values, signature.args, result)
            return builder.select(builder.icmp_signed(symbol, x, y), x, y)

        return result(a, b), lower

    return intrinsic(typer)


# For signed vectors and integers. The built-ins would compile anew for each pair of types.
minimum, maximum = _extreme("<"), _extreme(">")


@intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` where `condition` holds and `b` elsewhere: vectors, integers, or tuples, cut to `a`."""
    several = isinstance(a, types.BaseTuple)
    result = a if several else _common(a, b) or types.int64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if several:
            pairs = zip(*(cgutils.unpack_tuple(builder, side) for side in values[1:]), strict=False)
            return context.make_tuple(builder, a, [builder.select(values[0], *p) for p in pairs])
        x, y = coerce_all(context, builder, values[1:], signature.args[1:], result)
        return builder.select(values[0], x, y)

    return result(condition, a, b), lower


def _conversion(result: Any, value: Any, *others: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return coerce(context, builder, values[0], value, result)

    return result(value, *others), lower


@intrinsic
def convert(typing: Any, value: Any, dtype: Any) -> Any:
    """`value`, a vector or an integer, with elements of another type."""
    element = dtype.instance_type
    result = Vector(element, value.width) if isinstance(value, Vector) else element
    return _conversion(result, value, dtype)


@intrinsic
def like(typing: Any, value: Any, model: Any) -> Any:
    """`value` in the type of `model`."""
    return _conversion(types.unliteral(model), value, model)


@intrinsic
def largest(typing: Any, model: Any) -> Any:
    """The largest value of a signed vector's type, in every lane."""
    return model(model), lambda *_: model.llvm(2 ** (model.bits - 1) - 1)


@intrinsic
def lane_numbers(typing: Any, model: Any) -> Any:
    """0, 1, 2 and so on, in the type of `model`."""
    return model(model), lambda *_: model.llvm(list(range(model.width)))


@intrinsic
def width_of(typing: Any, vector: Any) -> Any:
    """The number of lanes."""
    return types.int64(vector), lambda context, *_: context.get_constant(types.int64, vector.width)


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask of up to 64 lanes as an integer, with lane 0 as the lowest bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def smallest(typing: Any, vector: Any) -> Any:
    """The least lane of a signed vector."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = vector.llvm.element
        name = f"llvm.vector.reduce.smin.v{vector.width}i{element.width}"
        shape = ir.FunctionType(element, [vector.llvm])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return vector.dtype(vector), lower


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), lower

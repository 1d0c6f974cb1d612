"""Look-ups in small tables, by the instructions that LLVM has no portable name for.

One look-up chooses from a *piece* of a table. Where the CPU can permute whole lanes, the table is
of the lanes' own type. Elsewhere it is of bytes.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from fastsgs._runtime.transfers import joined
from fastsgs._runtime.vectors import Vector, shuffle

_BYTES = 16  # In a piece.
_BYTE = ir.IntType(8)
_X86 = {
    "+avx2": (32, "llvm.x86.avx2.pshuf.b"),
    "+ssse3": (16, "llvm.x86.ssse3.pshuf.b.128"),
}
_FROM_TWO = {16: "llvm.x86.avx512.vpermi2var.hi.512", 32: "llvm.x86.avx512.vpermi2var.d.512"}


@cache
def _cpu() -> tuple[str, list[str]]:
    """The triple and the features of the one that Numba compiles for."""
    triple, _, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, features.split(",")


def _byte_shuffles() -> dict[int, str]:
    """By their width in bytes."""
    triple, features = _cpu()
    if triple.startswith(("aarch64", "arm64")):
        return {16: "llvm.aarch64.neon.tbl1.v16i8"}
    return dict(_X86[feature] for feature in _X86 if feature in features)


def _permuted_lanes(size: int) -> int:
    """How many lanes of `size` bits one instruction permutes; 0 if none does."""
    if "+avx512bw" in _cpu()[1] and size in _FROM_TWO:
        return 512 // size
    return 8 if "+avx2" in _cpu()[1] and size == 32 else 0


def piece_for(size: int) -> tuple[str, int]:
    """The type and the length of a piece, for lanes of `size` bits.

    With a length of 0, `look_up` compiles, but its result is void.
    """
    if lanes := _permuted_lanes(size):
        return f"int{size}", 2 * lanes
    return "uint8", _BYTES * (size < 64 and bool(_byte_shuffles()))


def _call(builder: Any, name: str, *values: Any) -> Any:
    shape = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _parts(builder: Any, vector: Any, width: int) -> list[Any]:
    firsts = range(0, vector.type.count, width)
    return [shuffle(builder, vector, vector, [*range(i, i + width)]) for i in firsts]


def _load(builder: Any, address: Any, count: int) -> Any:
    kind = ir.VectorType(address.type.pointee, count)
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


def _shuffled(builder: Any, address: Any, index: Any, kind: Vector) -> Any:
    """Any CPU gives 0 for an index from 128 up, which the upper bytes of each lane get."""
    count = kind.width * kind.bits // 8
    width = max((width for width in _byte_shuffles() if width <= count), default=0)
    if not width:
        return index
    marked = builder.bitcast(builder.or_(index, kind.llvm(-256)), ir.VectorType(_BYTE, count))
    piece = _load(builder, address, _BYTES)
    piece = shuffle(builder, piece, piece, [*range(_BYTES)] * (width // _BYTES))
    found = [
        _call(builder, _byte_shuffles()[width], piece, part)
        for part in _parts(builder, marked, width)
    ]
    return builder.bitcast(joined(builder, found), kind.llvm)


def _permuted(builder: Any, address: Any, index: Any, kind: Vector) -> Any:
    lanes = _permuted_lanes(kind.bits)
    low, high = _parts(builder, _load(builder, address, 2 * lanes), lanes)

    def permute(part: Any) -> Any:
        if lanes * kind.bits == 512:
            return _call(builder, _FROM_TWO[kind.bits], low, part, high)
        is_high = builder.icmp_signed(">=", part, part.type(lanes))
        halves = (_call(builder, "llvm.x86.avx2.permd", half, part) for half in (high, low))
        return builder.select(is_high, *halves)

    whole = joined(builder, [index] * -(-lanes // kind.width))  # A short vector is repeated.
    found = joined(builder, [permute(part) for part in _parts(builder, whole, lanes)])
    return _parts(builder, found, kind.width)[0]


@intrinsic
def piece_of(typing: Any, index: Any) -> Any:
    """The length of a piece for vectors like `index`: a power of two."""
    length = piece_for(index.bits)[1] or _BYTES
    return types.int64(index), lambda context, *_: context.get_constant(types.int64, length)


@intrinsic
def look_up(typing: Any, table: Any, offset: Any, index: Any) -> Any:
    """`table[offset + index]` in each lane, for an `index` within a piece."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(builder.extract_value(values[0], 0), [values[1]])
        way = _shuffled if table.dtype == types.uint8 else _permuted
        return way(builder, address, values[2], index)

    return index(table, types.int64, index), lower

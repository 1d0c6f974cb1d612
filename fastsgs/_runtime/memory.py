"""Unchecked views of arrays, one element or one vector at a time.

Numba tests every signed index for wrap-around and passes an array as seven words. A view is a
pointer and a length, which makes kernels faster to run and to compile.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fastsgs._runtime.vectors import I32, Vector, coerce

View = Any  # A `Cells` or a `Rows`, in a kernel's signature.
Record = Any  # An element of a structured array, which kernels change in place.

_I64 = ir.IntType(64)


class Cells(types.Type):
    """`cells[i]` is an integer or a record."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Cells({dtype})")


class Rows(types.Type):
    """`rows[i]` is a vector and `rows[i, lane]` an integer. Rows lie `stride` vectors apart."""

    def __init__(self, dtype: Any, width: int, stride: int) -> None:
        self.dtype, self.vector, self.stride = dtype, Vector(dtype, width), stride
        super().__init__(f"Rows({dtype}, {width}, {stride})")


class Named(types.Type):
    """Interleaved `Rows`, one an attribute, that a single register addresses."""

    def __init__(self, dtype: Any, width: int, names: tuple[str, ...]) -> None:
        self.dtype, self.names, self.rows = dtype, names, Rows(dtype, width, len(names))
        super().__init__(f"Named({dtype}, {width}, {' '.join(names)})")


@register_model(Named)
@register_model(Cells)
@register_model(Rows)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: Any) -> None:
        members = [("data", types.CPointer(view.dtype)), ("length", types.int64)]
        super().__init__(manager, view, members)


def _item(view: Any, index: Any) -> Any:
    if not isinstance(view, Cells | Rows):
        return None
    return (
        view.vector if isinstance(view, Rows) and isinstance(index, types.Integer) else view.dtype
    )


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Where `view[index]` lies."""
    view, index = kinds[:2]
    if isinstance(index, types.Integer):
        parts = [(values[1], index)]
    else:
        parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True))
    offset, *lane = (context.cast(builder, *part, types.int64) for part in parts)
    if isinstance(view, Rows):
        offset = builder.mul(offset, _I64(view.vector.width * view.stride))
        offset = builder.add(offset, lane[0]) if lane else offset
    address = builder.gep(builder.extract_value(values[0], 0), [offset], inbounds=True)
    whole = isinstance(_item(view, index), Vector)
    return builder.bitcast(address, view.vector.llvm.as_pointer()) if whole else address


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, values)
    return context.unpack_value(builder, signature.return_type, address, align=1)


class _PlainStore(ir.StoreInstr):
    """Volatile, or LLVM makes a blend and a store into `vpmaskmov`, which AMD CPUs run slowly."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store ", "store volatile ", 1)


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A tuple of values goes to consecutive places."""
    item, kind = _item(*signature.args[:2]), signature.args[2]
    several = isinstance(kind, types.BaseTuple)
    parts = cgutils.unpack_tuple(builder, values[2]) if several else [values[2]]
    address = _address(context, builder, signature.args, values)
    for i, pair in enumerate(zip(parts, kind if several else [kind], strict=True)):
        value = coerce(context, builder, *pair, item)
        context.pack_value(builder, item, value, builder.gep(address, [_I64(i)]), align=1)
        if isinstance(item, Vector):
            builder.block.instructions[-1].__class__ = _PlainStore
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: lambda view, index: _item(view, index))
type_callable(operator.setitem)(
    lambda context: lambda view, index, value: _item(view, index) and types.none
)
type_callable(len)(lambda context: lambda view: types.int64 if isinstance(view, Cells) else None)
lower_builtin(len, Cells)(lambda context, builder, _, values: builder.extract_value(values[0], 1))
for _view, _index in ((Cells, types.Integer), (Rows, types.Integer), (Rows, types.BaseTuple)):
    lower_builtin(operator.getitem, _view, _index)(_get)
    lower_builtin(operator.setitem, _view, _index, types.Any)(_set)


@infer_getattr
class _NamedTyper(AttributeTemplate):
    key = Named

    def generic_resolve(self, named: Named, name: str) -> Rows | None:
        return named.rows if name in named.names else None


@lower_getattr_generic(Named)
def _get_named(context: Any, builder: Any, named: Named, value: Any, name: str) -> Any:
    offset = _I64(named.names.index(name) * named.rows.vector.width)
    return builder.insert_value(value, builder.gep(builder.extract_value(value, 0), [offset]), 0)


def _viewed(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_viewed(part) for part in kind], kind.instance_class)
    return Cells(kind.dtype) if isinstance(kind, types.Array) else kind


def _view_of(context: Any, builder: Any, kind: Any, value: Any, worker: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        pairs = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        parts = [_view_of(context, builder, *pair, worker) for pair in pairs]
        return context.make_tuple(builder, _viewed(kind), parts)
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    length = builder.extract_value(array.shape, kind.ndim - 1)
    data = builder.gep(array.data, [builder.mul(worker, length)]) if kind.ndim == 2 else array.data
    return cgutils.make_anonymous_struct(builder, [data, length])


@intrinsic
def unchecked(typing: Any, value: Any, worker: Any) -> Any:
    """A C-contiguous array, or named tuples of them, as `Cells`.

    A 2-D array is scratch space with one row a worker, and gives that worker's row.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view_of(context, builder, value, *values)

    return _viewed(value)(value, types.int64), lower


@intrinsic
def advanced(typing: Any, cells: Any, offset: Any) -> Any:
    """`cells[offset:]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = _address(context, builder, signature.args, values)
        length = builder.sub(builder.extract_value(values[0], 1), values[1])
        return cgutils.make_anonymous_struct(builder, [data, length])

    return cells(cells, types.int64), lower


@intrinsic(prefer_literal=True)
def rows(typing: Any, cells: Any, width: Any) -> Any:
    """`cells` as `Rows` of a constant width, or of a vector's."""
    result = Rows(cells.dtype, width.width if isinstance(width, Vector) else width.literal_value, 1)
    return result(cells, width), lambda context, builder, _, values: values[0]


@intrinsic
def cells_of(typing: Any, view: Any, row: Any) -> Any:
    """The memory of `Rows` from one row on, as `Cells`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offset = builder.mul(values[1], _I64(view.vector.width * view.stride))
        data = builder.gep(builder.extract_value(values[0], 0), [offset])
        return builder.insert_value(values[0], data, 0)

    return Cells(view.dtype)(view, types.int64), lower


@intrinsic(prefer_literal=True)
def fields(typing: Any, cells: Any, width: Any, count: Any) -> Any:
    """`cells` as a tuple of `count` interleaved `Rows`, so that one register addresses them all."""
    lanes, n = width.literal_value, count.literal_value
    result = types.UniTuple(Rows(cells.dtype, lanes, n), n)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.extract_value(values[0], 0)
        starts = (builder.gep(data, [_I64(i * lanes)]) for i in range(n))
        views = [builder.insert_value(values[0], start, 0) for start in starts]
        return context.make_tuple(builder, result, views)

    return result(cells, width, count), lower


@intrinsic
def named(typing: Any, cells: Any, model: Any, record: Any) -> Any:
    """`cells` as `Rows` of vectors like `model`, one for each field of the named tuple `record`."""
    result = Named(cells.dtype, model.width, record.instance_class._fields)
    return result(cells, model, record), lambda context, builder, _, values: values[0]


@intrinsic
def prefetch(typing: Any, cells: Any, index: Any) -> Any:
    """Start to bring `cells[index]` into the cache."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature.args, values), cgutils.voidptr_t
        )
        shape = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        to_read, to_keep, as_data = I32(0), I32(3), I32(1)
        builder.call(function, [address, to_read, to_keep, as_data])
        return context.get_dummy_value()

    return types.none(cells, types.int64), lower


@intrinsic
def take_ticket(typing: Any, cells: Any, index: Any) -> Any:
    """Adds 1 to `cells[index]` atomically, and returns what it held."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.atomic_rmw("add", address, _I64(1), "monotonic")

    return types.int64(cells, types.int64), lower


@intrinsic
def peek(typing: Any, cells: Any, index: Any) -> Any:
    """`cells[index]`, which another thread may be changing."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(
            _address(context, builder, signature.args, values), "monotonic", 8
        )

    return types.int64(cells, types.int64), lower

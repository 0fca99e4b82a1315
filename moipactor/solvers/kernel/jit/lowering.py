"""Teaches Numba the types and operations that `native` declares."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
)

from moipactor.solvers.kernel.jit import native
from moipactor.solvers.kernel.jit.native import LANES

_DOUBLE, _WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, LANES)


class _PointerType(types.Type):  # type: ignore[misc]
    """An array or a record; either way, the address of 8-byte words."""

    def __init__(self, declared: type) -> None:
        self.declared = declared
        self.fields = declared.fields() if issubclass(declared, native.Record) else {}
        super().__init__(declared.__name__)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")


@cache
def numba_type(declared: type | None) -> Any:
    plain = {
        None: types.none,
        bool: types.boolean,
        int: types.int64,
        float: types.float64,
        native.Lanes: _LANES,
        tuple[float, float]: types.UniTuple(types.float64, 2),
    }
    return plain[declared] if declared in plain or declared is None else _PointerType(declared)


register_model(_PointerType)(lambda m, kind: models.PrimitiveModel(m, kind, _WORD.as_pointer()))
register_model(_LanesType)(lambda m, kind: models.PrimitiveModel(m, kind, _VECTOR))


def _address(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index], inbounds=True), kind.as_pointer())


def _element(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    """Return the address of an array's element, or of eight of them."""
    if not native.CHECKS_BOUNDS:
        return _address(builder, pointer, index, kind)
    check = builder.module.globals.get("checked_address") or _define_check(builder.module)
    length = _WORD(8 * LANES if kind == _VECTOR else 8)
    address = builder.add(builder.ptrtoint(pointer, _WORD), builder.mul(index, _WORD(8)))
    return builder.inttoptr(builder.call(check, [address, length]), kind.as_pointer())


def _define_check(module: Any) -> Any:
    """Define a function that takes the tag off an address, and traps unless it is in its array."""
    check = ir.Function(module, ir.FunctionType(_WORD, [_WORD, _WORD]), "checked_address")
    check.linkage = "linkonce_odr"
    check.attributes.add("noinline")
    builder, (tagged, length) = ir.IRBuilder(check.append_basic_block()), check.args
    table = ir.GlobalVariable(module, _WORD, native.EXTENTS_SYMBOL)
    entry = builder.shl(builder.lshr(tagged, _WORD(native.TAG_SHIFT)), _WORD(1))
    begin, end = (builder.load(builder.gep(table, [builder.add(entry, _WORD(k))])) for k in (0, 1))
    address = builder.and_(tagged, _WORD((1 << native.TAG_SHIFT) - 1))
    before = builder.icmp_signed("<", address, begin)
    beyond = builder.icmp_signed(">", builder.add(address, length), end)
    with builder.if_then(builder.or_(before, beyond)):
        _call(builder, "trap", ir.VoidType())
    builder.ret(address)
    return check


def _tagged(builder: Any, access: Any, family: str) -> Any:
    """Tell LLVM that accesses of different families never overlap."""
    node = builder.module.add_metadata
    kind = node([family, node(["kernel"]), _WORD(0)])
    access.set_metadata("tbaa", node([kind, kind, _WORD(0)]))
    return access


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _PointerType

    def generic_resolve(self, record: _PointerType, name: str) -> Any:
        return numba_type(record.fields[name]) if name in record.fields else None


def _field_address(context: Any, builder: Any, record: Any, pointer: Any, name: str) -> Any:
    kind = context.get_value_type(numba_type(record.fields[name]))
    return _address(builder, pointer, _WORD(list(record.fields).index(name)), kind)


def _get_field(context: Any, builder: Any, record: Any, pointer: Any, name: str) -> Any:
    address = _field_address(context, builder, record, pointer, name)
    return _tagged(builder, builder.load(address), f"{record}.{name}")


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, given = signature.args
    value = context.cast(builder, arguments[1], given, numba_type(record.fields[name]))
    address = _field_address(context, builder, record, arguments[0], name)
    _tagged(builder, builder.store(value, address), f"{record}.{name}")


lower_getattr_generic(_PointerType)(_get_field)
lower_setattr_generic(_PointerType)(_set_field)


def _define(function: Any, declared: list[type], result: type | None, emit: Any) -> None:
    """Compile calls of `function` on the declared types to what `emit(builder, *values)` emits."""
    wanted = [numba_type(kind) for kind in declared]
    signature = numba_type(result)(*wanted)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        value = emit(builder, *values)
        return context.get_dummy_value() if result is None else value

    def fits(given: tuple[Any, ...]) -> bool:
        return all(
            a == b or (isinstance(a, types.Number) and isinstance(b, types.Number))
            for a, b in zip(given, wanted, strict=True)
        )

    # Numba matches an overload to its implementation by the names of their parameters.
    if len(wanted) == 1:
        unary = intrinsic(lambda _, a: (signature, generate))
        overload(function)(lambda a: (lambda a: unary(a)) if fits((a,)) else None)
    elif len(wanted) == 2:
        binary = intrinsic(lambda _, a, b: (signature, generate))
        overload(function)(lambda a, b: (lambda a, b: binary(a, b)) if fits((a, b)) else None)
    else:
        ternary = intrinsic(lambda _, a, b, c: (signature, generate))
        overload(function)(
            lambda a, b, c: (lambda a, b, c: ternary(a, b, c)) if fits((a, b, c)) else None
        )


def _call(builder: Any, name: str, result: Any, *values: Any, flags: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, values, fastmath=flags)


def _splat(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _define_access(read: Any, write: Any, array: type, element: type, kind: Any) -> None:
    def get(builder: Any, pointer: Any, index: Any) -> Any:
        access = builder.load(_element(builder, pointer, index, kind), align=8)
        return _tagged(builder, access, array.__name__)

    def put(builder: Any, pointer: Any, index: Any, value: Any) -> None:
        access = builder.store(value, _element(builder, pointer, index, kind), align=8)
        _tagged(builder, access, array.__name__)

    _define(read, [array, int], element, get)
    _define(write, [array, int, element], None, put)


def _define_offset(pointer: type, words: int) -> None:
    def move(builder: Any, start: Any, count: Any) -> Any:
        return builder.gep(start, [builder.mul(count, _WORD(words))])

    _define(operator.add, [pointer, int], pointer, move)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda b, x, y: getattr(b, instruction)(x, _splat(b, y), flags=("contract",))


def _less(builder: Any, left: Any, right: Any) -> Any:
    lanes = builder.fcmp_ordered("<", left, _splat(builder, right))
    return builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), _WORD)


def _choose(builder: Any, mask: Any, where_set: Any, elsewhere: Any) -> Any:
    bits = builder.trunc(mask, ir.IntType(LANES))
    lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
    return builder.select(lanes, where_set, elsewhere)


def _extreme(comparison: str) -> Callable[..., Any]:
    return lambda b, x, y: b.select(b.fcmp_ordered(comparison, x, y), x, y)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        for distance in (4, 2, 1):
            partners = ir.VectorType(_INDEX, LANES)([lane ^ distance for lane in range(LANES)])
            lanes = combine(builder, lanes, builder.shuffle_vector(lanes, lanes, partners))
        return builder.extract_element(lanes, _INDEX(0))

    return emit


def _highest_bit(builder: Any, mask: Any) -> Any:
    return builder.sub(_WORD(63), builder.ctlz(mask, ir.IntType(1)(0)))


def define_operations(records: list[type[native.Record]]) -> None:
    floats, lanes = native.FloatPointer, native.Lanes
    _define_access(operator.getitem, operator.setitem, floats, float, _DOUBLE)
    _define_access(operator.getitem, operator.setitem, native.IntPointer, int, _WORD)
    _define_access(native.load, native.store, floats, lanes, _VECTOR)
    _define_offset(floats, 1)
    _define_offset(native.IntPointer, 1)
    for record in records:
        _define_offset(record, len(record.fields()))
    for operand in (lanes, float):
        _define(operator.add, [lanes, operand], lanes, _arithmetic("fadd"))
        _define(operator.sub, [lanes, operand], lanes, _arithmetic("fsub"))
        _define(operator.mul, [lanes, operand], lanes, _arithmetic("fmul"))
        _define(operator.truediv, [lanes, operand], lanes, _arithmetic("fdiv"))
        _define(operator.lt, [lanes, operand], int, _less)
    _define(abs, [lanes], lanes, lambda b, x: _call(b, f"fabs.v{LANES}f64", _VECTOR, x))
    _define(native.splat, [float], lanes, _splat)
    _define(native.choose, [int, lanes, lanes], lanes, _choose)
    _define(native.larger, [lanes, lanes], lanes, _extreme(">"))
    _define(native.smaller, [lanes, lanes], lanes, _extreme("<"))
    _define(native.total, [lanes], float, _fold(_arithmetic("fadd")))
    _define(native.largest, [lanes], float, _fold(_extreme(">")))
    _define(native.smallest, [lanes], float, _fold(_extreme("<")))
    _define(native.highest_bit, [int], int, _highest_bit)
    _define(native.bit_count, [int], int, lambda b, x: b.ctpop(x))
    _define(native.round_down, [float], float, lambda b, x: _call(b, "floor.f64", _DOUBLE, x))

"""Explicit SIMD for numba: `Lanes` are four doubles in one vector register.

The compiler vectorises a loop only if it can prove that the arrays do not overlap, which fails for loops over many.
A kernel that uses these functions is vectorised whatever it touches. `Lanes` have the usual arithmetic, also with
plain numbers. Tables are C-ordered and two-dimensional; `block` b is columns `WIDTH` x b onwards. Nothing is checked.

The Python bodies say what each function means, and are what the tests hold the compiled forms to.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from riverfit.models.compiled import Count, Floats, Integers

WIDTH = 4
Lanes = Floats


def load(table: Floats, row: int, block: int) -> Lanes:
    return table[row, WIDTH * block : WIDTH * (block + 1)].copy()


def store(table: Floats, row: int, block: int, values: Lanes | float) -> None:
    table[row, WIDTH * block : WIDTH * (block + 1)] = values


def add(table: Floats, row: int, block: int, values: Lanes) -> None:
    table[row, WIDTH * block : WIDTH * (block + 1)] += values


def pick(table: Floats, row: Count, columns: Integers, which: int) -> Lanes:
    """A gather. `columns` is (any, `WIDTH`), of uint32."""
    return table[row, columns[which]]


def add_at(table: Floats, row: int, columns: Integers, which: int, values: Lanes) -> None:
    """A scatter-add, the adjoint of `pick`."""
    np.add.at(table[row], columns[which], values)


def every(value: float) -> Lanes:
    return np.full(WIDTH, value)


def total(values: Lanes) -> float:
    return float(values.sum())


def where_below(values: Lanes | float, limit: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """NaN is not below anything."""
    return np.where(values < limit, then, otherwise)


def exp(values: Lanes) -> Lanes:
    """Within two units in the last place. It is never less than exp(-708)."""
    return np.exp(np.maximum(values, -708.0))


def log(values: Lanes) -> Lanes:
    """Of numbers above 1e-307. Infinity gives NaN."""
    return np.log(np.where(values < np.inf, values, np.nan))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_DOUBLES, _WORDS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _register(function: Callable[..., Any], result: Any, arguments: str, emit: Callable[..., Any]) -> None:
    """`arguments` has a letter each: t for a table, i for an integer, and v for lanes or a number to fill them with."""
    kinds = {"t": (types.Array,), "i": (types.Integer,), "v": (_LanesType, types.Float, types.Integer)}

    def typer(*given: Any) -> Any:
        matches = len(given) == len(arguments) and all(map(isinstance, given, [kinds[letter] for letter in arguments]))
        tables = all(kind.ndim == 2 and kind.layout == "C" for kind in given if isinstance(kind, types.Array))
        return result if matches and tables and (_LANES in given or function.__module__ == __name__) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convert = {"t": _table, "i": _integer, "v": _vector}
        given = zip(arguments, signature.args, values, strict=True)
        emitted = emit(builder, *(convert[letter](context, builder, kind, value) for letter, kind, value in given))
        return context.get_dummy_value() if result is types.none else emitted

    typers = {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        3: lambda a, b, c: typer(a, b, c),
        4: lambda a, b, c, d: typer(a, b, c, d),
        5: lambda a, b, c, d, e: typer(a, b, c, d, e),
    }  # numba reads the arguments off the signature
    type_callable(function)(lambda context: typers[len(arguments)])
    if function.__module__ == __name__:
        lower_builtin(function, *[types.Any] * len(arguments))(lower)
    else:
        for pattern in {(_LanesType,) * len(arguments), (_LanesType, types.Number), (types.Number, _LanesType)}:
            lower_builtin(function, *pattern)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    """With a flag of its own, or numba would allow the reordering that undoes the rounding in `_exp`."""
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=("contract",))


_fadd, _fsub, _fmul, _fdiv = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


def _table(context: Any, builder: Any, kind: Any, value: Any) -> Callable[[Any, Any], Any]:
    array = context.make_array(kind)(context, builder, value)
    width = builder.extract_value(array.shape, 1)
    return lambda row, column: builder.gep(array.data, [builder.add(builder.mul(row, width), column)], inbounds=True)


def _integer(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.cast(builder, value, kind, types.intp)


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return (
        value if kind == _LANES else _from_scalars(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)
    )


def _from_scalars(builder: Any, numbers: list[Any]) -> Any:
    vector = _splat(0.0)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


def _to_scalars(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, cgutils.int32_t(lane)) for lane in range(WIDTH)]


def _splat(number: float) -> Any:
    return ir.Constant(_WORDS if isinstance(number, int) else _DOUBLES, [number] * WIDTH)


def _address(builder: Any, table: Any, row: Any, block: Any) -> Any:
    return builder.bitcast(table(row, builder.mul(block, block.type(WIDTH))), _DOUBLES.as_pointer())


def _addresses(builder: Any, table: Any, row: Any, columns: Any, which: Any) -> list[Any]:
    numbers = [builder.load(columns(which, which.type(lane))) for lane in range(WIDTH)]
    return [table(row, builder.zext(number, row.type)) for number in numbers]


def _load(builder: Any, *place: Any) -> Any:
    return builder.load(_address(builder, *place), align=8)


def _store(builder: Any, table: Any, row: Any, block: Any, values: Any) -> None:
    builder.store(values, _address(builder, table, row, block), align=8)


def _add(builder: Any, table: Any, row: Any, block: Any, values: Any) -> None:
    _store(builder, table, row, block, _fadd(builder, _load(builder, table, row, block), values))


def _pick(builder: Any, *places: Any) -> Any:
    return _from_scalars(builder, [builder.load(place) for place in _addresses(builder, *places)])


def _add_at(builder: Any, table: Any, row: Any, columns: Any, which: Any, values: Any) -> None:
    for place, value in zip(_addresses(builder, table, row, columns, which), _to_scalars(builder, values), strict=True):
        builder.store(_fadd(builder, builder.load(place), value), place)


def _total(builder: Any, values: Any) -> Any:
    first, second, third, fourth = _to_scalars(builder, values)
    return _fadd(builder, _fadd(builder, first, third), _fadd(builder, second, fourth))


def _where_below(builder: Any, values: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", values, limit), then, otherwise)


def _fma(builder: Any, factor: Any, other: Any, rest: Any) -> Any:
    return _fadd(builder, _fmul(builder, factor, other), rest)


def _polynomial(builder: Any, x: Any, coefficients: list[Any]) -> Any:
    """By Estrin's scheme, in pairs, so that the products need not wait for each other."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [_fma(builder, b, x, a) for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(builder, _fmul(builder, x, x), pairs + coefficients[2 * len(pairs) :])


_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
"""Adding this leaves the nearest whole number in the low bits."""


def _exp(builder: Any, x: Any) -> Any:
    """2^k exp(r), with r within half of ln 2."""
    clamped = _where_below(builder, x, _splat(-708.0), _splat(-708.0), x)
    rounded = _fma(builder, clamped, _splat(1 / math.log(2)), _splat(_ROUNDER))
    k = _fsub(builder, rounded, _splat(_ROUNDER))
    r = _fma(builder, k, _splat(-_LN2_LOW), _fma(builder, k, _splat(-_LN2_HIGH), clamped))
    power = builder.shl(builder.add(builder.bitcast(rounded, _WORDS), _splat(1023)), _splat(52))
    series = _polynomial(builder, r, [_splat(1 / math.factorial(n)) for n in range(14)])
    return _where_below(
        builder, _splat(709.0), x, _splat(math.inf), _fmul(builder, series, builder.bitcast(power, _DOUBLES))
    )


def _log(builder: Any, x: Any) -> Any:
    """k ln 2 + 2 artanh((m - 1) / (m + 1)), with m within a factor of root 2 of 1."""
    one, root = (int(np.float64(number).view(np.int64)) for number in (1.0, math.sqrt(0.5)))
    bits = builder.bitcast(x, _WORDS)
    exponent = builder.lshr(builder.add(bits, _splat(one - root)), _splat(52))
    m = builder.bitcast(builder.sub(builder.add(bits, _splat(one)), builder.shl(exponent, _splat(52))), _DOUBLES)
    offset = builder.bitcast(builder.or_(exponent, builder.bitcast(_splat(2.0**52), _WORDS)), _DOUBLES)
    k = _fsub(builder, offset, _splat(2.0**52 + 1023))
    s = _fdiv(builder, _fsub(builder, m, _splat(1.0)), _fadd(builder, m, _splat(1.0)))
    series = _polynomial(builder, _fmul(builder, s, s), [_splat(2 / (2 * n + 1)) for n in range(10)])
    logarithm = _fma(builder, k, _splat(math.log(2)), _fmul(builder, s, series))
    return _where_below(builder, x, _splat(math.inf), logarithm, _splat(math.nan))


_register(load, _LANES, "tii", _load)
_register(store, types.none, "tiiv", _store)
_register(add, types.none, "tiiv", _add)
_register(pick, _LANES, "titi", _pick)
_register(add_at, types.none, "titiv", _add_at)
_register(every, _LANES, "v", lambda builder, values: values)
_register(total, types.float64, "v", _total)
_register(where_below, _LANES, "vvvv", _where_below)
_register(exp, _LANES, "v", _exp)
_register(log, _LANES, "v", _log)
_register(operator.neg, _LANES, "v", lambda builder, values: _fsub(builder, _splat(-0.0), values))
for _name, _emit in {"add": _fadd, "sub": _fsub, "mul": _fmul, "truediv": _fdiv}.items():
    _register(getattr(operator, _name), _LANES, "vv", _emit)
    _register(getattr(operator, f"i{_name}"), _LANES, "vv", _emit)

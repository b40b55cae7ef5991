"""Stand-ins for a behaviour's arrays, which record what numpy is asked to do with them."""

from collections.abc import Callable
from functools import reduce
from inspect import signature
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from morula._library import lib
from morula.keys import is_masked

# The kinds of values, in the order in which numpy widens them.
BOOL, INT, REAL = range(3)
# The kind of a node, its operation, and its operands or its subject. A constant has its value, in
# hexadecimal, in place of an operation.
Node = tuple[int, str, tuple[int, ...]]


class UntraceableError(BaseException):
    """Its message goes on from "as". A behaviour's own `except Exception` must not hide it."""


class Trace:
    """The nodes of one call. Its numbers are kept apart, so that new ones need no compilation."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.numbers: list[float] = []
        self.is_open = True

    def add(self, kind: int, operation: str = "", *operands: int) -> int:
        self.nodes.append((kind, operation, operands))
        return len(self.nodes) - 1

    def constant(self, value: float, kind: int = REAL) -> "Symbol":
        node = self.add(lib.MOR_TRACE_CONSTANT, float(value).hex())
        return Symbol(self, node, kind, is_scalar=True)

    def symbol(self, value: Any) -> "Symbol":
        """A symbol as it is, or a number as one."""
        if isinstance(value, Symbol):
            if value.trace is not self or not self.is_open:
                raise UntraceableError("it uses an array of an earlier step; keep that in a column")
            if value.labels:
                raise UntraceableError("it computes with names; compare them with == or !=")
            return value
        if isinstance(value, np.timedelta64):
            value = value / np.timedelta64(1, "m")
        if not isinstance(value, float | int):
            array = np.asarray(value)
            if array.ndim or array.dtype.kind not in "biuf" or is_masked(value):
                raise UntraceableError(
                    f"it uses a value of type {type(value).__name__} that is neither one number "
                    "nor from the cells; keep a value for each cell in a column"
                )
            value = array.item()
        kind = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else REAL
        if len(self.numbers) == lib.MOR_TRACE_NUMBERS:
            return self.constant(value, kind)
        self.numbers.append(float(value))
        node = self.add(lib.MOR_TRACE_NUMBER, "", len(self.numbers) - 1)
        return Symbol(self, node, kind, is_scalar=True)

    def are_equal(self, one: int | None, other: int | None) -> bool:
        """Whether two nodes have the same values in this call. None stands for no mask."""
        if one is None or other is None or one == other:
            return one == other
        (kind, operation, of), (other_kind, other_operation, other_of) = (
            self.nodes[one],
            self.nodes[other],
        )
        if (kind, operation) != (other_kind, other_operation):
            return False
        if kind == lib.MOR_TRACE_NUMBER:
            return self.numbers[of[0]] == self.numbers[other_of[0]]
        if kind == lib.MOR_TRACE_OPERATION:
            return all(map(self.are_equal, of, other_of))
        return of == other_of


def apply(operation: str, *operands: "Symbol", kind: int = REAL) -> "Symbol":
    trace = operands[0].trace
    masks = [one.mask for one in operands if not one.is_scalar]
    if not all(trace.are_equal(masks[0], mask) for mask in masks[1:]):
        raise UntraceableError("it joins arrays that different masks have chosen; use np.where()")
    node = trace.add(lib.MOR_TRACE_OPERATION, operation, *(one.node for one in operands))
    return Symbol(trace, node, kind, masks[0] if masks else None, is_scalar=not masks)


def refusing(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise UntraceableError(reason)

    return refuse


class Symbol(NDArrayOperatorsMixin):
    """A value for each cell, or for those of a mask. Like an array, it can be changed in place."""

    def __init__(
        self, trace: Trace, node: int, kind: int, mask: int | None = None, is_scalar: bool = False
    ) -> None:
        self.trace, self.node, self.kind = trace, node, kind
        self.mask, self.is_scalar = mask, is_scalar
        self.labels: tuple[str, ...] = ()  # If it has these, its values stand for them.
        self.refusal: BaseException | None = None  # This is raised if it is written.

    __bool__ = refusing("it branches on the cells, `dt` or the time; use np.where(), & and |")
    __float__ = __int__ = __round__ = refusing(
        "it needs one number of the cells, `dt` or the time; use numpy's functions, not math's"
    )
    __len__ = __iter__ = __index__ = __array__ = refusing(
        "it needs the cells' values in Python, as a loop, a table or an unknown function does"
    )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise UntraceableError(f"it has no formula for .{name}")

    def copy(self) -> "Symbol":
        self.trace.symbol(self)
        return Symbol(self.trace, self.node, self.kind, self.mask, self.is_scalar)

    def clip(self, min: Any = None, max: Any = None) -> Any:  # noqa: A002
        raised: Any = self.copy() if min is None else np.maximum(self, min)
        return raised if max is None else np.minimum(raised, max)

    def astype(self, dtype: Any) -> Any:
        if np.dtype(dtype) == bool:
            return np.not_equal(self, 0)
        if np.dtype(dtype) not in (np.float64, np.int64, np.int32):
            raise UntraceableError(f"it asks for {np.dtype(dtype)}, and a trace is in doubles")
        is_whole = np.dtype(dtype).kind == "i"
        result = _trunc(self.copy()) if is_whole else self.copy()
        result.kind = INT if is_whole else REAL
        return result

    def _mask_of(self, index: Any) -> int | None:
        if index is Ellipsis or (isinstance(index, slice) and index == slice(None)):
            return None
        is_mask = isinstance(index, Symbol) and index.kind == BOOL and not index.is_scalar
        if not is_mask or self.is_scalar or self.mask is not None or index.mask is not None:
            raise UntraceableError("it indexes by something else than one mask over all cells")
        return self.trace.symbol(index).node

    def __getitem__(self, index: Any) -> "Symbol":
        mask = self._mask_of(index)
        return self if mask is None else Symbol(self.trace, self.copy().node, self.kind, mask)

    def __setitem__(self, index: Any, values: Any) -> None:
        if self.refusal:
            raise self.refusal
        mask, given = self._mask_of(index), self.trace.symbol(values)
        chosen = self.mask if mask is None else mask
        if not given.is_scalar and not self.trace.are_equal(given.mask, chosen):
            raise UntraceableError("it assigns values that another mask has chosen; use np.where()")
        if given.kind > self.kind:
            given = given.astype(bool if self.kind == BOOL else int)
        kept = self.trace.symbol(self).node
        self.node = (
            given.node
            if mask is None
            else self.trace.add(lib.MOR_TRACE_OPERATION, "if", mask, given.node, kept)
        )

    def assign(self, values: Any) -> None:
        """Takes new values as a result does, which numpy never rounds to fit."""
        given = self.trace.symbol(values)
        if given.kind > self.kind and not self.refusal:
            raise UntraceableError("it puts fractions into whole numbers, or numbers into bools")
        self[...] = given

    def _has_label(self, name: Any) -> "Symbol":
        if not isinstance(name, str) or name not in self.labels:
            raise UntraceableError(f"it compares with none of the names {', '.join(self.labels)}")
        numbers = self.trace.symbol(Symbol(self.trace, self.node, INT))
        return apply("==", numbers, self.trace.constant(self.labels.index(name)), kind=BOOL)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out, *_) = ufunc.__name__, options.pop("out", (None,))
        if method != "__call__" or name not in UFUNCS or options:
            call = name if method == "__call__" else f"{name}.{method}"
            raise UntraceableError(f"it has no formula for this call of {call}()")
        if self.labels and name in ("equal", "not_equal"):
            result = self._has_label(inputs[inputs[0] is self])
            return result if name == "equal" else ~result
        if name == "power" and isinstance(inputs[1], Real) and 2 * float(inputs[1]) % 1 == 0:
            # A constant power is taken by products or a root.
            kind = INT if isinstance(inputs[1], int | np.integer) else REAL
            inputs = inputs[0], self.trace.constant(float(inputs[1]), kind)
        operands = list(map(self.trace.symbol, inputs))
        if name in ("add", "invert") and all(x.is_scalar and x.kind == BOOL for x in operands):
            raise UntraceableError(
                "it uses + or ~ on single bools, which Python and numpy take differently; "
                "multiply each by 1.0, or use np.logical_not()"
            )
        return _written(UFUNCS[name](*operands), out)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        name, out = function.__name__, options.pop("out", None)
        try:
            call = signature(FUNCTIONS[name]).bind(self.trace, *arguments, **options)
        except (KeyError, TypeError):
            raise UntraceableError(f"it has no formula for this call of {name}()") from None
        return _written(FUNCTIONS[name](*call.args, **call.kwargs), out)


def _written(result: Symbol, out: Any) -> Symbol:
    """The result of a call that may have been given `out`."""
    if out is None or (isinstance(out, Symbol) and out.is_scalar):
        return result
    if not isinstance(out, Symbol):
        raise UntraceableError("it writes into an array of its own; keep that in a column")
    out.assign(result)
    return out


def _plain(operation: str, kind: int = REAL) -> Callable[..., Symbol]:
    return lambda *operands: apply(operation, *operands, kind=kind)


def _widening(operation: str, of_bools: str | None = None) -> Callable[..., Symbol]:
    """An operation whose result is of the widest kind among its operands."""

    def build(*operands: Symbol) -> Symbol:
        kind = max(one.kind for one in operands)
        if kind == BOOL and not of_bools:
            raise UntraceableError("it does arithmetic on bools alone; use astype(float)")
        return apply(of_bools if kind == BOOL and of_bools else operation, *operands, kind=kind)

    return build


def _logical(build: Callable[..., Symbol]) -> Callable[..., Symbol]:
    def checked(*operands: Symbol) -> Symbol:
        if any(one.kind != BOOL for one in operands):
            raise UntraceableError("it uses &, |, ^ or ~ on numbers; put comparisons in brackets")
        return build(*operands)

    return checked


def _where(trace: Trace, test: Any, *choices: Any) -> Symbol:
    if len(choices) != 2:
        raise UntraceableError("it lists the rows of a mask; use the mask itself")
    one, other = map(trace.symbol, choices)
    return apply("if", trace.symbol(test), one, other, kind=max(one.kind, other.kind))


def _signed(x: Symbol, size: Symbol) -> Symbol:
    """A size with the sign of x."""
    is_negative = apply("<", x, x.trace.constant(0))
    return apply("if", is_negative, apply("negative", size), size, kind=x.kind)


def _trunc(x: Symbol) -> Symbol:
    return _signed(x, apply("floor", apply("abs", x)))


def _rint(x: Symbol) -> Symbol:
    """Adding 2^52 rounds to the nearest whole number, and a half to the even one."""
    size, shift = apply("abs", x), x.trace.constant(2**52)
    rounded = apply("-", apply("+", size, shift), shift)
    return _signed(x, apply("if", apply("<", size, shift), rounded, size))


def _differ(one: Symbol, other: Symbol) -> Symbol:
    return apply("not", apply("==", one, other), kind=BOOL)


def _xor(one: Symbol, other: Symbol) -> Symbol:
    return _differ(apply("not", one), apply("not", other))


def _floor_divide(one: Symbol, other: Symbol) -> Symbol:
    return apply("floor", apply("/", one, other), kind=max(one.kind, other.kind, INT))


def _filled(trace: Trace, like: Symbol, value: Any, dtype: Any = None) -> Symbol:
    result: Symbol = like.copy() if dtype is None else like.astype(dtype)
    result[...] = value
    return result


def _select(trace: Trace, tests: Any, choices: Any, default: Any = 0) -> Any:
    pairs = list(zip(tests, choices, strict=True))[::-1]
    return reduce(lambda rest, pair: _where(trace, *pair, rest), pairs, default)


SAME_NAMES = "sqrt cbrt exp expm1 log log1p log10 log2 sin cos tan sinh cosh tanh floor ceil"
UFUNCS: dict[str, Callable[..., Symbol]] = {
    **{name: _plain(name) for name in SAME_NAMES.split()},
    **{f"arc{name}": _plain(f"a{name}") for name in ("sin", "cos", "tan")},
    "add": _widening("+", "or"),
    "subtract": _widening("-"),
    "multiply": _widening("*", "and"),
    "divide": _plain("/"),
    "floor_divide": _floor_divide,
    "remainder": _widening("mod"),
    "power": _widening("pow"),
    "square": lambda x: apply("*", x, x, kind=max(x.kind, INT)),
    "hypot": lambda x, y: apply("sqrt", apply("+", apply("*", x, x), apply("*", y, y))),
    "negative": _widening("negative"),
    "positive": Symbol.copy,
    "absolute": _widening("abs", "abs"),
    "fabs": _plain("abs"),
    "sign": lambda x: apply("if", _differ(x, x), x, apply("sign", x), kind=x.kind),
    "trunc": _trunc,
    "rint": _rint,
    "minimum": _widening("min", "and"),
    "maximum": _widening("max", "or"),
    "less": _plain("<", BOOL),
    "less_equal": _plain("<=", BOOL),
    "greater": lambda x, y: apply("<", y, x, kind=BOOL),
    "greater_equal": lambda x, y: apply("<=", y, x, kind=BOOL),
    "equal": _plain("==", BOOL),
    "not_equal": _differ,
    "isnan": lambda x: _differ(x, x),
    "isfinite": lambda x: apply("<", apply("abs", x), x.trace.constant(np.inf), kind=BOOL),
    "logical_and": _plain("and", BOOL),
    "logical_or": _plain("or", BOOL),
    "logical_xor": _xor,
    "logical_not": _plain("not", BOOL),
    "bitwise_and": _logical(_plain("and", BOOL)),
    "bitwise_or": _logical(_plain("or", BOOL)),
    "bitwise_xor": _logical(_xor),
    "invert": _logical(_plain("not", BOOL)),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "select": _select,
    "clip": lambda trace, x, a_min=None, a_max=None: trace.symbol(x).clip(a_min, a_max),
    "round": lambda _, x: _rint(x),
    "around": lambda _, x: _rint(x),
    "copy": lambda _, x: x.copy(),
    "full_like": _filled,
    "zeros_like": lambda trace, x, dtype=None: _filled(trace, x, False, dtype),
    "ones_like": lambda trace, x, dtype=None: _filled(trace, x, True, dtype),
}

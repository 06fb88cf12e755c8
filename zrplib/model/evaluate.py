"""Calling a user's rate function, however it was written."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .formula import is_ready_made

Rate = Callable[[Any], Any]
Floats = NDArray[np.float64]


def evaluate(rate: Rate, n: ArrayLike) -> Floats:
    """u(n) at whole or real occupancies, with u(0) = 0; a value that is no rate is an error."""
    points = np.asarray(n, dtype=np.float64)
    values = unchecked(rate, points)
    bad = np.isnan(values)
    if bad.any():
        raise bad_rate(rate, float(points[bad].flat[0]))
    return values


def unchecked(rate: Rate, n: ArrayLike) -> Floats:
    """Like `evaluate`, but NaN stands where the function raises, is negative or is not finite."""
    points = np.asarray(n, dtype=np.float64)
    values = np.zeros(points.shape)
    occupied = slice(None) if points.ndim == 1 and points.all() else points != 0  # masks are slow
    if (asked := points[occupied]).size:
        with np.errstate(all="ignore"):
            values[occupied] = _call(rate, asked)
    values[(values < 0) | np.isinf(values)] = np.nan
    return values


def bad_rate(rate: Rate, n: float) -> ValueError:
    """The error that explains why u(n) is unusable."""
    where = f"the rate {describe(rate)} at occupancy n = {n:.15g}"
    try:
        with np.errstate(all="ignore"):
            value = _at(rate, n)
    except Exception as cause:
        error = ValueError(f"{where} raised {type(cause).__name__}: {cause}")
        error.__cause__ = cause
        return error
    problem = "negative" if value < 0 else "not finite"
    return ValueError(f"{where} is {problem}: u({n:.15g}) = {value}")


class Reader:
    """Reads a rate in pieces, each at twice the occupancies of the last, while it stays quick.

    A rate that loops up to n would never return from a huge one. So reading stops once the cost of
    a value has risen twice running, and the last piece took more than `seconds`.
    """

    def __init__(self, rate: Rate, seconds: float) -> None:
        self.rate, self.seconds = rate, seconds
        self._costs = [math.inf, math.inf]
        self._too_slow = False

    def read(self, pieces: Iterable[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """Yield each piece with its `unchecked` values."""
        for n in pieces:
            if self._too_slow:
                return
            started = time.thread_time()
            values = unchecked(self.rate, n)
            spent = time.thread_time() - started
            earlier, last, cost = self._costs = [*self._costs[-2:], spent / n.size]
            rising = cost > 1.5 * last > 2.25 * earlier
            a_pause = cost > 30 * last  # as for the garbage collector
            self._too_slow = spent > self.seconds and rising and not a_pause
            self._too_slow |= spent > 20 * self.seconds and cost > 1.5 * last
            yield n, values


def _at(rate: Rate, n: float) -> float:
    """A float comes first, since NumPy truncates or overflows silently when given an integer."""
    try:
        value = rate(float(n))
    except Exception:
        if not float(n).is_integer():
            raise
        value = _at_integer(rate, int(n))
    if isinstance(value, complex | np.complexfloating | str):  # float() would take some of these
        raise TypeError(f"a rate must be a real number, not {value!r}")
    return float(value)


def _at_integer(rate: Rate, n: int) -> Any:
    """For a rate that needs an index, a range or a factorial, and may use NumPy besides."""
    value = rate(n)
    if isinstance(value, np.generic | np.ndarray):
        with suppress(Exception):
            untruncated = float(rate(_Index(n)))
            if not _agree(float(value), untruncated):
                return untruncated
    return value


class _Index(float):
    """A whole float that can serve as an index, as can its sums with whole numbers."""

    def __index__(self) -> int:
        return int(self)

    def __add__(self, other: Any) -> Any:
        total = float(self) + other
        return _Index(total) if isinstance(other, int) else total

    def __sub__(self, other: Any) -> Any:
        return self + -other

    __radd__ = __add__


def _or_nan(rate: Rate, n: float) -> float:
    try:
        return _at(rate, n)
    except Exception:  # reported by `bad_rate` if this occupancy is ever needed
        return math.nan


def _call(rate: Rate, n: Floats) -> Floats:
    """Try the whole array at once, as floats since integer arrays overflow silently.

    A function written for scalars may raise on an array or quietly do something else, so the
    answer stands only if it matches calls on single numbers.
    """
    with suppress(Exception):  # the calls on single numbers will tell whether anything is wrong
        if is_ready_made(rate):
            return np.asarray(rate(n), dtype=np.float64)
        watched = n.copy().view(_Watched)
        values = np.asarray(rate(watched))
        if values.shape == n.shape and values.dtype.kind in "iufb":
            if watched.looped_over or not _takes_empty_array(rate):
                return _checked_one_by_one(rate, n, values.astype(np.float64))
            checks = [0, -1] if values.dtype.kind == "f" else range(0, n.size, 1 + n.size // 4096)
            if all(_agree(values[k], _or_nan(rate, float(n[k]))) for k in checks):
                return values.astype(np.float64)
    return np.array([_or_nan(rate, point) for point in n.tolist()])


class _Watched(np.ndarray[Any, Any]):
    """An array that notices when any part of it is turned into Python objects.

    `numpy.vectorize` does that, and gives every answer the type of the first, so one whole number
    truncates the rest. If it is handed a plain copy instead, `_takes_empty_array` finds it.
    """

    looped_over: list[bool]

    def __array_finalize__(self, parent: Any) -> None:
        self.looped_over = getattr(parent, "looped_over", [])
        if self.dtype == object:
            self.looped_over.append(True)


def _takes_empty_array(rate: Rate) -> bool:
    """A function that needs a first entry may let it decide something for all the others."""
    try:
        rate(np.zeros(0))
    except Exception:
        return False
    return True


def _checked_one_by_one(rate: Rate, n: Floats, together: Floats) -> Floats:
    alone = np.array([_or_nan(rate, point) for point in n.tolist()])
    for k in np.flatnonzero(np.isnan(alone)):
        with suppress(Exception):  # the function may take nothing but arrays
            alone[k] = rate(n[[k]])[0]
    return together if all(map(_agree, together, alone)) else alone


def _agree(value: float, check: float) -> bool:
    return math.isnan(check) or math.isclose(value, check, rel_tol=1e-9)


def describe(rate: Rate | Sequence[Rate]) -> str:
    """A name for a rate that holds no memory address, and so is the same in every process."""
    if not callable(rate):
        return f"one rate for each of {len(rate)} sites"
    text = getattr(rate, "__qualname__", None) or repr(rate)
    return type(rate).__qualname__ if " at 0x" in text else text


def site_rates(rate: Rate | Sequence[Rate], sites: int) -> tuple[list[Rate], NDArray[np.int32]]:
    """The distinct functions, and for each site the index of its own."""
    if callable(rate):
        return [rate], np.zeros(sites, np.int32)
    if isinstance(rate, str) or not isinstance(rate, Sequence | np.ndarray):
        raise TypeError(f"rate must be a function of n, or a list of them, not {rate!r:.80}")
    if len(rate) != sites:
        raise ValueError(f"rate must list one function for each of {sites} sites, not {len(rate)}")
    distinct: dict[int, int] = {}
    functions: list[Rate] = []
    for site, function in enumerate(rate):
        if not callable(function):
            raise TypeError(f"rate[{site}] must be a function of n, not {function!r:.80}")
        if distinct.setdefault(id(function), len(functions)) == len(functions):
            functions.append(function)
    return functions, np.array([distinct[id(function)] for function in rate], np.int32)


def require_one_rate(rate: Any, what: str) -> None:
    """Refuse a list of rates where the theory holds for identical sites only."""
    if callable(rate):
        return
    if isinstance(rate, Iterable) and any(callable(item) for item in rate):
        raise TypeError(f"{what} assumes identical sites: give it one rate function, not a list")
    raise TypeError(f"{what} needs a rate, which is a function of n, not {rate!r:.80}")

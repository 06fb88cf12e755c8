"""Holding on to a rate as it was, though the variables that it reads may change.

A function made in a loop reads the loop's variable when it is called, not when it was made. A
state that kept only the function would mix its own tables with a later rate.
"""

import io
import pickle
import types
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from .evaluate import Floats, Rate, Reader, describe, unchecked
from .formula import is_ready_made

_SECONDS = 0.002  # for each doubling of n that is only there to notice a change
_LARGEST_COPY = 10**7  # bytes


class Pinned:
    """A rate, its values up to `needed` and at a sample of n up to `reach`, and a copy of it."""

    def __init__(self, rate: Rate, needed: int, reach: float = 2**24) -> None:
        self.original = rate
        self.fixed = is_ready_made(rate)
        if self.fixed:
            return
        n = np.arange(needed + 1.0)
        self.table = unchecked(rate, n)
        starts = (needed + 1) * 2.0 ** np.arange(np.log2((reach + 1) / (needed + 1)))
        octaves = (np.floor(np.minimum(np.linspace(k, 2 * k, 8), reach)) for k in starts)
        readings = [(n, self.table), *Reader(rate, _SECONDS).read(octaves)]
        self.n, self.values = map(np.concatenate, zip(*readings, strict=True))
        self.copy = _Copy(rate)
        self.substitute: Rate | None = None

    def rate(self) -> Rate:
        """The function itself if it has not changed, or else one that is what it was."""
        if self.fixed or self._matches(self.original):
            return self.original
        if self.substitute is None or not self._still_good(self.substitute):
            self.substitute = _Remembered(describe(self.original), self.table)
            with suppress(Exception):  # not everything can be copied
                copy = self.copy.load()
                if self._matches(copy):
                    self.substitute = copy
        return self.substitute

    def _still_good(self, substitute: Rate) -> bool:
        return isinstance(substitute, _Remembered) or self._matches(substitute)

    def _matches(self, rate: Rate) -> bool:
        now = unchecked(rate, self.n)
        return np.allclose(now, self.values, rtol=1e-13, atol=0, equal_nan=True)


class KeepsRate:
    """The base of a state whose `rate` stays the one that it was built with."""

    _pinned: Pinned

    @property
    def rate(self) -> Rate:
        """The rate as it was when the state was built, even if the function has changed since."""
        return self._pinned.rate()

    @rate.setter
    def rate(self, _: Rate) -> None:
        raise AttributeError("the rate of a state cannot be replaced")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "rate" in state:  # a pickle from release 1.0
            vars(self)["_pinned"] = Pinned(state["rate"], 0, 0)


class _Copy:
    """A function with the present values of the variables that it reads.

    Classes are left as they are, since loading a copy would overwrite the user's own.
    """

    def __init__(self, rate: Rate) -> None:
        self.classes: list[type] = []
        file = _SmallFile()

        class Pickler(cloudpickle.Pickler):
            def persistent_id(_, thing: Any) -> int | None:
                if not isinstance(thing, type) or not _is_local(thing):
                    return None
                self.classes.append(thing)
                return len(self.classes) - 1

        with suppress(Exception):  # then `load` fails
            Pickler(file).dump(_unnamed(rate))
        self.data = file.getvalue()

    def load(self) -> Rate:
        class Unpickler(pickle.Unpickler):
            def persistent_load(_, place: int) -> type:
                return self.classes[place]

        rate: Rate = Unpickler(io.BytesIO(self.data)).load()
        return rate


class _SmallFile(io.BytesIO):
    """A sweep of states must not fill the memory with copies of whatever a function refers to."""

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > _LARGEST_COPY:
            raise MemoryError
        return super().write(data)


def _is_local(kind: type) -> bool:
    return kind.__module__ == "__main__" or "<locals>" in kind.__qualname__


def _unnamed(rate: Rate) -> Rate:
    """A twin of a function that cannot be imported, and so is pickled whole and not by name."""
    if not isinstance(rate, types.FunctionType):
        return rate
    twin = types.FunctionType(
        rate.__code__, rate.__globals__, rate.__name__, rate.__defaults__, rate.__closure__
    )
    twin.__kwdefaults__ = rate.__kwdefaults__
    return twin


class _Remembered:
    """The last resort: the values that a changed function had at whole occupancies."""

    def __init__(self, name: str, table: Floats) -> None:
        self.__qualname__, self.table = name, table

    def __call__(self, n: ArrayLike) -> Any:
        n = np.asarray(n)
        if not ((n >= 0) & (n < self.table.size) & (n % 1 == 0)).all():
            raise ValueError(
                "the function has changed since the state was built, and only its values at whole "
                f"n below {self.table.size} were kept. Bind its parameters: lambda n, s=s: ..."
            )
        return self.table[n.astype(np.intp)]

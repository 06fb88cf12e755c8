"""What the ready-made rates share: checked parameters, and u(0) = 0 on numbers and arrays."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks


class Formula(ABC):
    """The base of a frozen dataclass whose fields are the parameters of a rate."""

    def __call__(self, n: ArrayLike) -> Any:
        """The rate u(n) to each neighbour, for a number or an array, whole or not."""
        x = np.asarray(n, dtype=np.float64)
        if x.ndim == 1 and (x > 0).all():  # the usual call, which needs no masks
            return self._occupied(x)
        if not (valid := x >= 0).all():
            raise ValueError(f"an occupancy must be at least 0, but n = {x[~valid].flat[0]:g}")
        u = np.zeros(x.shape)
        u[x > 0] = self._occupied(x[x > 0])
        return u[()]

    @abstractmethod
    def _occupied(self, n: NDArray[np.float64]) -> NDArray[np.float64]:
        """The formula, for n > 0."""

    def _check(self, name: str, **limits: float) -> None:
        """Check a field with `_checks.real`, and keep it as a plain float."""
        object.__setattr__(self, name, _checks.real(name, getattr(self, name), **limits))


def is_ready_made(rate: Any) -> bool:
    """Whether this is one of zrplib's own rates, which never change. A user's subclass might."""
    return type(rate).__module__ in ("zrplib.model.rates", "zrplib.model.rate_catalogue")

"""The built-in test problems: 16 classic ones and Andrei's collection, evaluated in Fortran."""

import dataclasses
import itertools
import typing

import numpy as np
import numpy.typing as npt

from cgfort import _core
from cgfort._inputs import arrays as _arrays
from cgfort._inputs import checks as _checks

__all__ = ["Problem", "get", "names"]


class _Entry(typing.NamedTuple):
    id: int
    collection: str
    least_n: int
    n_multiple: int
    default_n: int


def _read_catalogue() -> dict[str, _Entry]:
    catalogue = {}
    for number in itertools.count(1):
        name, collection, *sizes = _core.problem_entry(number)
        if not name.strip():
            break
        catalogue[name.decode().strip()] = _Entry(number, collection.decode().strip(), *sizes)
    return catalogue


_CATALOGUE = _read_catalogue()
_COLLECTIONS = tuple(dict.fromkeys(entry.collection for entry in _CATALOGUE.values()))


@dataclasses.dataclass(frozen=True, init=False)
class Problem:
    """A built-in problem at one size, as `get` returns it. It is immutable, hashable and picklable."""

    name: str
    n: int
    _id: int = dataclasses.field(init=False, repr=False, compare=False)

    def __init__(self, name: str, n: int | None = None) -> None:
        name = _checks.canonical_name("problem", name, _CATALOGUE)
        entry = _CATALOGUE[name]
        n = entry.default_n if n is None else _checked_size(name, entry, n)
        vars(self).update(name=name, n=n, _id=entry.id)

    def __reduce__(self) -> tuple[type["Problem"], tuple[str, int]]:
        # Ids may change between versions; names do not.
        return Problem, (self.name, self.n)

    @property
    def x0(self) -> npt.NDArray[np.float64]:
        """The standard start, as a new array each time."""
        return _core.problem_start(self._id, self.n)

    @property
    def minimum(self) -> float | None:
        """The global least value of f, or None if it is not known. A local minimum is never given."""
        known, value = _core.problem_minimum(self._id, self.n)
        return value if known else None

    def evaluate(self, x: npt.ArrayLike) -> tuple[float, npt.NDArray[np.float64]]:
        """The value and a new array with the gradient at `x`, which is left unchanged."""
        point = np.asarray(x)
        if point.dtype.kind not in "fiu":
            raise TypeError(f"x must hold real numbers, got {_checks.describe(x)} of type {point.dtype}")
        if point.shape != (self.n,):
            raise ValueError(f"x must have shape ({self.n},) for {self!r}, got {point.shape}")
        return _core.problem_evaluate(self._id, point.astype(np.float64, copy=False))


def get(name: str, n: int | None = None) -> Problem:
    """The problem called `name`, in any case, with `n` variables.

    By default a classic problem has its smallest natural size, and one of Andrei's has 100 variables.
    """
    return Problem(name, n)


def names(collection: str | None = None) -> list[str]:
    """The names in the collection "classic" or "andrei"; by default, in both."""
    if collection is None:
        return list(_CATALOGUE)
    collection = _checks.canonical_name("collection", collection, _COLLECTIONS)
    return [name for name, entry in _CATALOGUE.items() if entry.collection == collection]


def _checked_size(name: str, entry: _Entry, n: object) -> int:
    size = _checks.whole_number(f"n for {name}", n, entry.least_n, _arrays.LARGEST_N)
    if size % entry.n_multiple:
        raise ValueError(f"n for {name} must be a multiple of {entry.n_multiple}, got {size}")
    return size

"""What rounding can do: the sizes of its errors, and noise that imitates them."""

import random

import numpy as np
import numpy.typing as npt

from cgfort._inputs.arrays import Vector

DOUBLE = float(np.finfo(np.float64).eps)
SINGLE = float(np.finfo(np.float32).eps)


def summation_error(eps: float, n: int) -> float:
    """Relative to the terms, for n of them added one by one. Equal terms err alike, so it grows with n."""
    return eps * (1 + n / 16)


def is_single(values: Vector, resolution: Vector | float = 0.0) -> bool:
    """Whether these may all be single-precision numbers, printed to this resolution."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        return not (abs(values - values.astype(np.float32)) > resolution).any()


def tied_noise(x: Vector, generator: random.Random, salt: npt.NDArray[np.uint64] | None = None) -> Vector:
    """Numbers in [-1, 1], equal wherever the elements of x and of the salt are: a random hash of their bits."""
    bits = np.ascontiguousarray(x).view(np.uint64)
    bits = (bits if salt is None else bits + salt) ^ np.uint64(generator.getrandbits(64))
    bits ^= bits >> np.uint64(32)
    bits *= np.uint64(generator.getrandbits(64) | 1)
    return bits.view(np.int64).astype(np.float64) * 2.0**-63

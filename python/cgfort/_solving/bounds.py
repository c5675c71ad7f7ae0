"""`bounds=`: from each way of writing them to two flat vectors."""

from typing import NamedTuple

from cgfort._inputs.arrays import Vector


class Box(NamedTuple):
    """Infinite where there is no bound."""

    lower: Vector
    upper: Vector

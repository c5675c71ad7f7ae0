"""Objectives that are C functions: double objective(int n, const double *x, double *g, void *extra)."""

import ctypes
from typing import Any

import numpy as np

from cgfort._inputs.checks import describe

_SIGNATURE = "double objective(int n, const double *x, double *g, void *extra)"
_C_FUNCTION = ctypes.CFUNCTYPE(None).__mro__[1]


def function_address(objective: object) -> int | None:
    """The address of a ctypes function or a Numba cfunc; None for any other object."""
    is_numba = type(objective).__name__ == "CFunc"
    function: Any = getattr(objective, "ctypes", None) if is_numba else objective
    if not isinstance(function, _C_FUNCTION):
        return None
    _check_prototype(function)
    address = ctypes.cast(function, ctypes.c_void_p).value  # type: ignore[arg-type]
    if not address:
        raise ValueError("the compiled objective is a null pointer")
    return address


def _check_prototype(function: Any) -> None:
    """A function from a shared library may have no declared prototype, and is then taken on trust."""
    types = function.argtypes
    if types is None:
        return
    if not (
        function.restype is ctypes.c_double
        and len(types) == 4
        and types[0] is ctypes.c_int
        and all(kind in (ctypes.POINTER(ctypes.c_double), ctypes.c_void_p) for kind in types[1:3])
        and (types[3] is ctypes.c_void_p or hasattr(types[3], "contents"))
    ):
        got = ", ".join(kind.__name__ for kind in types)
        returns = getattr(function.restype, "__name__", "void")
        raise TypeError(f"a compiled objective must be {_SIGNATURE}, got {returns} ({got})")


def extra_address(args: tuple[Any, ...]) -> int:
    """What the function receives as `extra`: null, or the address of the one array or ctypes object in args."""
    if not args:
        return 0
    extra = args[0]
    if len(args) == 1:
        if isinstance(extra, np.ndarray) and extra.flags.c_contiguous:
            return int(extra.ctypes.data)
        if isinstance(extra, ctypes.Structure | ctypes.Array):
            return ctypes.addressof(extra)
        if isinstance(extra, ctypes.c_void_p) or hasattr(type(extra), "contents"):
            return ctypes.cast(extra, ctypes.c_void_p).value or 0
    raise TypeError(
        "args for a compiled objective must be one C-contiguous array, or one ctypes structure, array or "
        f"pointer; got {describe(args)}"
    )

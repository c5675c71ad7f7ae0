"""Optional dependencies, imported when they are first needed."""

import importlib
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """The module; or, if it is missing, an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(
            f"this needs {package} (cgfort's {extra!r} extra); install it with: pip install {package}",
            name=package,
        ) from error

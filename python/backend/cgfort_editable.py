"""The `__init__.py` of an editable install. It runs the checkout's package, with the extension that lies here."""

import hashlib
import json
import sys
import warnings
from pathlib import Path

ORIGIN = "editable.json"
BUILT_SOURCES = ("fortran/**/*.f90", "fortran/**/*.c", "reference_tables/*.csv", "reference_tables/*.toml")


def digest_of_built_sources(checkout: Path) -> str:
    """Of contents, since switching branches changes the times of files that end up the same."""
    digest = hashlib.sha256()
    for pattern in BUILT_SOURCES:
        for path in sorted(checkout.glob(pattern)):
            if path.is_file():  # An editor's lock is a link to nothing.
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _run_the_checkouts_package() -> None:
    origin = json.loads(Path(__file__).with_name(ORIGIN).read_bytes())
    checkout = Path(origin["checkout"])
    source = checkout / "python" / "cgfort" / "__init__.py"
    if not source.exists():
        raise ImportError(f"cgfort was installed as editable from {checkout}, which has gone. Install it again.")
    if digest_of_built_sources(checkout) != origin["digest"]:
        warnings.warn(
            "cgfort's Fortran or reference tables have changed since they were installed. "
            f'To use the changes, run: pip install -e "{checkout}"',
            stacklevel=3,
        )
    package = sys.modules[__name__]
    package.__path__.append(str(source.parent))  # After this folder, which has the extension and the tables
    exec(compile(source.read_bytes(), source, "exec"), vars(package))


if __name__ == "cgfort":
    _run_the_checkouts_package()

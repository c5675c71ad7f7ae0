"""The build backend: meson-python's, but for editable installs.

meson-python's editable install rebuilds on import, with tools that pip has by then deleted. Ours is the ordinary
wheel with a pointer to the checkout in place of its Python files, so it needs no tools once it is installed.
"""

import base64
import csv
import hashlib
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import cgfort_editable
from mesonpy import build_sdist, build_wheel, get_requires_for_build_sdist, get_requires_for_build_wheel

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

get_requires_for_build_editable = get_requires_for_build_wheel


def build_editable(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    checkout = Path.cwd()  # Installers run a backend from the project's top.
    origin = {"checkout": str(checkout), "digest": cgfort_editable.digest_of_built_sources(checkout)}
    name: str = build_wheel(wheel_directory, config_settings, metadata_directory)
    wheel = Path(wheel_directory, name)
    with zipfile.ZipFile(wheel) as archive:
        files = {path: archive.read(path) for path in archive.namelist() if not _stays_in_checkout(path, checkout)}
    files["cgfort/__init__.py"] = Path(cgfort_editable.__file__).read_bytes()
    files[f"cgfort/{cgfort_editable.ORIGIN}"] = json.dumps(origin).encode()
    # Editors and type checkers run no pointer. They pass over a package with no py.typed, and find the checkout here.
    files["cgfort-editable.pth"] = os.fsencode(checkout / "python") + b"\n"
    _write_wheel(wheel, files)
    return name


def _stays_in_checkout(path: str, checkout: Path) -> bool:
    return path.endswith((".py", ".pyi", "py.typed")) and (checkout / "python" / path).exists()


def _write_wheel(wheel: Path, files: dict[str, bytes]) -> None:
    (record_path,) = (path for path in files if path.endswith(".dist-info/RECORD"))
    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in files.items():
            if path != record_path:
                archive.writestr(path, content)
                digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
                rows.writerow([path, f"sha256={digest}", len(content)])
        rows.writerow([record_path, "", ""])
        archive.writestr(record_path, record.getvalue())

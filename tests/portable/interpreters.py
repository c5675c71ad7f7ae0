"""The other Pythons on this machine, and an aarch64 one that runs under qemu."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from builds import OUTPUT, Failed, Skipped, call

OLDEST = (3, 11)
DESCRIBE = "import platform, sys; print(platform.python_version(), getattr(sys, 'abiflags', ''))"


def other_pythons() -> dict[str, Path]:
    """By version, one of each kind (3.12, 3.13, 3.13t) that cgfort supports, but for the kind that is running."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*pyenv.glob("versions/*/bin"), *Path.home().glob(".local/share/uv/python/*/bin"), *os.get_exec_path()]
    names = [f"python3.{minor}{threading}" for minor in range(OLDEST[1], 30) for threading in ("", "t")]
    seen = {(sys.version_info.minor, sys.abiflags)}
    found = {}
    for path in filter(Path.exists, (Path(folder, name) for name in names for folder in folders)):
        try:
            version, _, flags = call(path, "-c", DESCRIBE).strip().partition(" ")
        except Failed:  # pyenv has a shim for every version, which fails unless that version is selected.
            continue
        if (kind := (int(version.split(".")[1]), flags)) not in seen:
            seen.add(kind)
            found[version + flags] = path
    return found


def aarch64_python() -> Path:
    """A script that runs the distribution's arm64 Python, with NumPy. All of it lies under build/, and is kept."""
    home = OUTPUT / "aarch64-python"
    script, root = home / "python", home / "root"
    if script.exists():
        return script
    if not shutil.which("apt-get"):
        raise Skipped("an aarch64 Python is fetched with apt-get, which is missing")
    shutil.rmtree(home, ignore_errors=True)
    try:
        _unpack_arm64(home / "apt", root, "python3-dev", "libstdc++6", "libgfortran5", "libgomp1")
        interpreter = (root / "usr" / "bin" / "python3").resolve()
        version = interpreter.name.removeprefix("python")
        call(
            *(sys.executable, "-m", "pip", "install", "numpy", "--only-binary=:all:", "--python-version", version),
            *("--platform", "manylinux_2_28_aarch64", "--target", root / "usr" / "lib" / "python3" / "dist-packages"),
        )
    except Failed as failure:
        raise Skipped(f"an aarch64 Python could not be fetched: {failure}") from failure
    # With -0, the script is sys.executable, which meson calls. PYTHONHOME then says where the library is.
    command = ["env", f"PYTHONHOME={root / 'usr'}", "qemu-aarch64", "-L", root, "-0", script, interpreter]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    script.chmod(0o755)
    return script


def _unpack_arm64(state: Path, root: Path, *packages: str) -> None:
    """apt works on lists of its own here, so this needs no privileges and installs nothing on the system."""
    for folder in ("lists", "archives"):
        (state / folder / "partial").mkdir(parents=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    call(*apt, "update")
    call(*apt, "install", "--download-only", "--no-install-recommends", *packages)
    for archive in (state / "archives").glob("*.deb"):
        call("dpkg-deb", "--extract", archive, root)
    shutil.rmtree(state)

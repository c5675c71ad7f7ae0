"""Builds of the checkout under build/portable, and the programs that they run."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
OUTPUT = ROOT / "build" / "portable"
MESON = (sys.executable, "-m", "mesonbuild.mesonmain")
LONGEST_COMMAND = 1800  # Seconds. A wrong build may hang, and an emulator on a busy machine is slow.
FUSED_MULTIPLY_ADD = re.compile(r"\s(vfn?m(?:add|sub)\w+|fn?m(?:add|sub)|fml[as])\s")  # x86-64's, then aarch64's

Word = str | Path


class Failed(Exception):
    """A build or a run went wrong."""


class Skipped(Exception):
    """This machine lacks what a part needs."""


def call(*command: Word, **environment: str) -> str:
    """A command's output. It sees no other cgfort, and finds meson and ninja beside this Python."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    inherited["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    line = " ".join(map(str, command))
    try:
        done = subprocess.run(
            command,
            env=inherited | {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"} | environment,
            cwd=OUTPUT,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=LONGEST_COMMAND,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failed(f"{line}\n{error}") from error
    if done.returncode:
        raise Failed(f"{line}\nended with {done.returncode}:\n{(done.stdout + done.stderr)[-4000:]}")
    return done.stdout


def require(programs: Sequence[str], packages: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        raise Skipped(f"no {', '.join(missing)} (apt-get install {packages})")


class Python(NamedTuple):
    """An interpreter, and the folder from which it is to import cgfort."""

    executable: Word
    packages: Path

    def runs(self, task: str, folder: Path) -> Any:
        path = os.pathsep.join(map(str, [self.packages, HERE.parent]))
        answer = json.loads(call(self.executable, HERE / "python_runs.py", task, folder, PYTHONPATH=path))
        if task == "run" and not Path(answer["extension"]).is_relative_to(self.packages):
            raise Failed(f"{self.executable} imported another cgfort: {answer['extension']}")
        return answer


class Build:
    """Configured afresh, so that no option or tool of an earlier run survives, and compiled."""

    def __init__(self, name: str, *options: str, objdump: str = "objdump", **environment: str) -> None:
        self.folder = OUTPUT / name
        shutil.rmtree(self.folder, ignore_errors=True)
        places = ["-Dpython.platlibdir=/packages", "-Dpython.purelibdir=/packages", "-Dpython.bytecompile=-1"]
        call(*MESON, "setup", self.folder, ROOT, "-Dportability_checks=true", *places, *options, **environment)
        call(*MESON, "compile", "-C", self.folder)
        compiler = json.loads((self.folder / "meson-info" / "intro-compilers.json").read_text())["host"]["fortran"]
        self.compiler = f"{Path(compiler['exelist'][0]).name} {compiler['version']}"
        # This reaches the loops for instructions that neither this processor nor the emulator has.
        libraries = sorted((self.folder / "fortran").rglob("*.a"))
        if fused := FUSED_MULTIPLY_ADD.search(call(objdump, "-d", *libraries)):
            raise Failed(f"the build has a fused multiply-add, {fused[1]}")

    def fortran_runs(self, *emulator: Word, suffix: str = "", **environment: str) -> dict[str, str]:
        printed = call(*emulator, self.folder / "tests" / "portable" / f"print_runs{suffix}", **environment)
        runs = dict(line.split(": ") for line in printed.splitlines())
        for example in ("rosenbrock", "bounded"):
            runs[example] = call(*emulator, self.folder / "fortran" / f"{example}{suffix}", **environment).strip()
        return runs

    def installed_for(self, executable: Word) -> Python:
        call(*MESON, "install", "-C", self.folder, "--no-rebuild", "--destdir", self.folder / "installed")
        return Python(executable, self.folder / "installed" / "packages")

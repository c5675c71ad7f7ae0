"""What stands in for the package in an editable install. make test-install tries the real thing with pip."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

POINTER = Path(__file__).parents[2] / "python" / "backend" / "cgfort_editable.py"


def test_it_runs_the_checkout_and_says_when_to_install_again(tmp_path):
    checkout, installed = tmp_path / "my checkout", tmp_path / "cgfort"
    source, fortran = checkout / "python" / "cgfort", checkout / "fortran" / "cg_kinds.f90"
    for folder in (source, fortran.parent, installed):
        folder.mkdir(parents=True)
    fortran.write_text("! As built")
    (source / "__init__.py").write_text("from cgfort import _core, problems; print(_core.HOME, problems.HOME)")
    (source / "problems.py").write_text("HOME = 'checkout'")
    (installed / "_core.py").write_text("HOME = 'installed'")
    pointer = runpy.run_path(shutil.copy(POINTER, installed / "__init__.py"))
    origin = {"checkout": str(checkout), "digest": pointer["digest_of_built_sources"](checkout)}
    (installed / pointer["ORIGIN"]).write_text(json.dumps(origin))

    def imported():
        done = subprocess.run([sys.executable, "-Ec", "import cgfort"], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout, done.stderr

    fortran.touch()
    assert imported() == ("installed checkout\n", "")
    fortran.write_text("! Edited")
    printed, warning = imported()
    assert printed == "installed checkout\n"
    assert f'pip install -e "{checkout}"' in warning
    shutil.rmtree(checkout)
    assert "which has gone. Install it again." in imported()[1]

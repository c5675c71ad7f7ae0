import subprocess
import sys
from pathlib import Path

from cgfort import solve

ROOT = Path(__file__).parents[2]


def test_the_examples_build_without_python_and_give_the_bits_of_solve(tmp_path):
    meson = [sys.executable, "-m", "mesonbuild.mesonmain"]
    subprocess.run([*meson, "setup", tmp_path, ROOT, "-Dpython=false", "-Dbuildtype=debug"], check=True)
    subprocess.run([*meson, "compile", "-C", tmp_path, "rosenbrock", "bounded"], check=True)
    nearest_in_box = subprocess.check_output([tmp_path / "fortran" / "bounded"], text=True)
    assert [float(value) for value in nearest_in_box.split()] == [0, 0.25, 0.5, 1]

    printed = subprocess.run([tmp_path / "fortran" / "rosenbrock"], check=True, capture_output=True, text=True).stdout
    status, nit, nfev, *x = printed.split()

    def rosenbrock(x):
        u, v = x.tolist()
        valley = v - u * u
        return 100 * (valley * valley) + (1 - u) * (1 - u), [-400 * u * valley - 2 * (1 - u), 200 * valley]

    expected = solve(rosenbrock, [-1.2, 1.0], jac=True, gtol=1e-8)
    assert (status, int(nit), int(nfev)) == ("converged", expected.nit, expected.nfev)
    assert [float(value) for value in x] == expected.x.tolist()

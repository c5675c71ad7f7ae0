"""What an installed cgfort must do with NumPy alone. Run it from outside the checkout."""

import csv
import importlib.util
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import cgfort

package = Path(cgfort.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert (package / "_core.pyi").exists()
assert importlib.util.find_spec("scipy") is None

for module in pkgutil.walk_packages(cgfort.__path__, "cgfort."):
    try:
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    except ModuleNotFoundError as error:  # Only an extra may be missing.
        assert str(error.name).partition(".")[0] not in {"cgfort", "numpy", *sys.stdlib_module_names}, error

result = cgfort.solve(lambda x: np.sum(np.cosh(x - 2)), [0, 1], jac=lambda x: np.sinh(x - 2))
assert result.success
assert np.allclose(result.x, 2, atol=1e-4)

command = Path(sys.executable).with_name("cgfort")
table = subprocess.check_output([command, "reproduce", "murad2025", "--format", "csv"], text=True)
assert [row["verdict"] for row in csv.DictReader(table.splitlines()) if row["method"] == "hs"] == ["exact"] * 72

no_extra = subprocess.run([command, "reproduce", "murad2025", "--plot"], capture_output=True, text=True)
assert no_extra.returncode == 2
assert "pip install" in no_extra.stderr

print(f"ok: cgfort {cgfort.__version__} with NumPy {np.__version__}")

import ast
from pathlib import Path

import pytest

import cgfort

PACKAGE = Path(__file__).parent.parent / "python" / "cgfort"
LAYERS = [
    "_core",
    "_inputs",
    "problems",
    "_solving",
    "_reports",
    "_papers _oracle",
    "_studies",
    "_command",
    "__main__ __init__",
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts.split()}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "cgfort":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("cgfort."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_one_way(path):
    part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    upward = [other for other in imported_parts(path) if other != part and LEVELS.get(other, -1) >= LEVELS[part]]
    assert upward == []


def test_every_public_name_exists_and_is_documented():
    assert [name for name in cgfort.__all__ if not getattr(cgfort, name).__doc__] == []

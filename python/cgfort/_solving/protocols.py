"""A paper's protocol: the named set of options in its file under reference_tables."""

import functools
import tomllib
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any, NamedTuple

from cgfort._inputs.checks import canonical_name


class Protocol(NamedTuple):
    options: dict[str, Any]  # Arguments of solve
    parameters: dict[str, dict[str, float]]  # By method


def tables_folder() -> Traversable:
    return resources.files("cgfort") / "reference_tables"


def paper_names() -> list[str]:
    files = (file.name for file in tables_folder().iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


@functools.cache
def read_paper(name: str) -> dict[str, Any]:
    return tomllib.loads((tables_folder() / f"{name}.toml").read_text(encoding="utf-8-sig"))


def find_protocol(name: object) -> Protocol:
    paper = read_paper(canonical_name("protocol", name, paper_names()))
    parameters = {
        method: {key: entry["value"] for key, entry in entries.items()}
        for method, entries in paper.get("parameters", {}).items()
    }
    return Protocol(paper["protocol"], parameters)

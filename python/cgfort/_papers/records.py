"""Builds dataclasses from parsed TOML, refusing a key or a type that their annotations do not allow."""

import dataclasses
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from cgfort._inputs.checks import describe

_KIND_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", list: "a list", dict: "a table"}


def convert(value: Any, kind: Any, where: str) -> Any:
    """`value` as a `kind`; `where` is its dotted key, for errors."""
    container, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return value
    if container in (types.UnionType, typing.Union):  # TOML has no None.
        return convert(value, arguments[0], where)
    if container is Sequence:
        items = enumerate(_checked(value, list, where), start=1)
        return tuple(convert(item, arguments[0], f"{where}[{position}]") for position, item in items)
    if container is Mapping:
        entries = _checked(value, dict, where).items()
        return {key: convert(item, arguments[1], f"{where}.{key}") for key, item in entries}
    if dataclasses.is_dataclass(kind):
        return _record(_checked(value, dict, where), kind, f"{where}." if where else "")
    return _checked(value, kind, where)


def _record(table: dict[str, Any], kind: Any, prefix: str) -> Any:
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for key in table:
        if key not in fields:
            raise ValueError(f"unknown key {prefix}{key}; choose from {', '.join(fields)}")
    for key, field in fields.items():
        if key not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{prefix}{key} is missing")
    return kind(**{key: convert(value, fields[key].type, prefix + key) for key, value in table.items()})


def _checked(value: Any, kind: type, where: str) -> Any:
    if type(value) is not kind and (type(value), kind) != (int, float):
        raise ValueError(f"{where} must be {_KIND_NAMES[kind]}, got {describe(value)}")
    return value

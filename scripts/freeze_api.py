"""Prints what the importable sunslat offers: each public name, class member and signature, one a line.

At a release, its output goes into tests/released/, and tests/test_released.py holds later code to it.
"""

import ast
import inspect
import logging
import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

PACKAGES = ("sunslat", "sunslat_hardware")


def modules() -> Iterator[ModuleType]:
    """All but those that run or fail when they are imported: RPi.GPIO loads only on a Pi."""
    for package in map(import_module, PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith((".__main__", ".on_rpigpio")):
                yield import_module(found.name)


def assigned(node: ast.AST) -> Iterator[ast.Name | ast.Attribute]:
    for each in ast.walk(node):
        if isinstance(each, ast.Name | ast.Attribute) and isinstance(each.ctx, ast.Store):
            yield each


def defined(body: list[ast.stmt]) -> Iterator[tuple[str, ast.stmt]]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from ((each.id, node) for each in assigned(target) if isinstance(each, ast.Name))


def imported(body: list[ast.stmt]) -> Iterator[tuple[str, ast.stmt]]:
    """What a module takes from the project's others, since it can be imported from there too."""
    for node in body:
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith(PACKAGES):
            yield from ((each.asname or each.name, node) for each in node.names)


@cache
def members(owner: type) -> set[str]:
    """Fields, methods, and what its methods assign to `self`; also those of the project's base classes."""
    names = set()
    for base in owner.__mro__:
        if base.__module__.startswith(PACKAGES):
            (node,) = ast.parse(inspect.getsource(base)).body
            assert isinstance(node, ast.ClassDef)
            names |= {name for name, _ in defined(node.body)}
            attributes = (each for each in assigned(node) if isinstance(each, ast.Attribute))
            names |= {each.attr for each in attributes if ast.unparse(each.value) == "self"}
    return {name for name in names if not name.startswith("_")}


def signature_of(value: Any) -> inspect.Signature:
    if hasattr(value, "model_rebuild"):
        value.model_rebuild()  # A config table has no signature until it is first used.
    return inspect.signature(value)


def signature(value: object) -> str:
    """Such as `(unit, pose=, *, hurry)`, where `=` marks a default; empty for what has no signature."""
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return ""
    try:
        parameters = signature_of(value).parameters.values()
    except ValueError:
        return ""
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else None)
        for each in parameters
    ]
    return str(inspect.Signature(bare)).replace("=None", "=")


def lines(module: ModuleType) -> Iterator[str]:
    yield module.__name__
    body = ast.parse(inspect.getsource(module)).body
    for name, node in sorted((dict(imported(body)) | dict(defined(body))).items()):
        if name.startswith("_") or isinstance(value := getattr(module, name), logging.Logger | ModuleType):
            continue
        if isinstance(node, ast.ClassDef):
            yield f" {name}{signature(value)}"
            for member in sorted(members(value)):
                yield f"  {member}{signature(getattr(value, member, None))}"
        else:
            yield f" {name}{signature(value) if hasattr(node, 'args') else ''}"


if __name__ == "__main__":
    for module in modules():
        print(*lines(module), sep="\n")

"""Keeps benchmark results on disk as they finish, under keys that change when the code behind them does."""

import ast
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import gamutcli
from gamutcli.saving.atomic import atomic_output

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "build" / "bench.json"
PACKAGE = Path(gamutcli.__file__).parent
# Imports are followed module by module in these. Importing any other part of gamutcli counts as importing all of it.
TRACED_PACKAGES = ("bench", "gamutcli.arrays", "gamutcli.colour", "gamutcli.records")
IGNORED_PARTS = {"batch", "cli", "plot", "web"}  # These parts of gamutcli cannot change a score.
LIBRARIES = {"numpy": "numpy", "imagecodecs": "imagecodecs", "PIL": "pillow", "ssimulacra2": "ssimulacra2"}


class Cache:
    """A JSON file of results, which is rewritten whenever one is added."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stored: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}

    def get(self, key: str) -> Any:
        return self._stored.get(key)

    def put(self, key: str, figures: Any) -> None:
        self._stored[key] = figures
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(self._path, overwrite=True) as stream:
            stream.write(json.dumps(self._stored, indent=1).encode())


@cache
def code_digest(module: str) -> str:
    """Return a digest of a module's code and of all that it imports, down to the versions of the libraries."""
    parts, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        library = name.partition(".")[0]
        if name in parts:
            continue
        if name.startswith(TRACED_PACKAGES) and (spec := find_spec(name)) and spec.origin:
            tree = _code_of(Path(spec.origin))
            parts[name] = ast.dump(tree)
            waiting += _imports(tree)
        elif library == "gamutcli":
            parts[library] = package_digest(PACKAGE)
            waiting += ["numpy", "imagecodecs", "PIL"]
        elif library in LIBRARIES:
            parts[library] = version(LIBRARIES[library])
    return _digest(f"{name}: {part}".encode() for name, part in sorted(parts.items()))


@cache
def package_digest(folder: Path) -> str:
    """Return a digest of an installed gamutcli: its Python, its kernel and its weights."""
    paths = [path for path in sorted(folder.rglob("*")) if path.relative_to(folder).parts[0] not in IGNORED_PARTS]
    python = [ast.dump(_code_of(path)).encode() for path in paths if path.suffix == ".py"]
    return _digest([*python, *(path.read_bytes() for path in paths if path.suffix in (".so", ".pyd", ".npz"))])


def _code_of(path: Path) -> ast.Module:
    """Parse a module, and drop its comments and docstrings."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return tree


def _imports(tree: ast.Module) -> list[str]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            spec = find_spec(node.module) if node.module.startswith(TRACED_PACKAGES) else None
            is_package = spec and spec.submodule_search_locations
            names += [f"{node.module}.{alias.name}" for alias in node.names] if is_package else [node.module]
    return names


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]

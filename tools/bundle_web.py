"""Joins the modules of web/decoder/ into web/gamut.js, the one file that a site includes.

They share one scope there, so their top-level names must differ; `deno check` finds any that do not.
"""

import re
import textwrap
from pathlib import Path

WEB = Path(__file__).resolve().parents[1] / "web"
ENTRY, BUNDLE = WEB / "decoder" / "index.js", WEB / "gamut.js"
NOTICE = "// This file is generated: edit web/decoder/, and run `make web`.\n"
# A module with this line inside a function gets its imports placed there, so that the function is self-contained.
IMPORTS_HERE = "  // The bundler puts this module's imports here.\n"

IMPORT = re.compile(r'^import \{[\w\s,]*\} from "(\.[^"]+)";\n', re.MULTILINE)
TYPE_IMPORT = re.compile(r"^/\*\* @import .* \*/\n", re.MULTILINE)
EXPORT = re.compile(r"^export (?=async |class |const |function)", re.MULTILINE)


def bundle() -> str:
    """Return the text of web/gamut.js."""
    header, code = _source(ENTRY).split("\n\n", 1)
    return "\n".join([f"{header}\n{NOTICE}", *_imported_by(ENTRY, set()), _section(ENTRY, code)])


def _imported_by(module: Path, seen: set[Path]) -> list[str]:
    """Return the code of the modules that `module` needs and that are not yet `seen`, each after its own imports."""
    sections = []
    for name in IMPORT.findall(_source(module)):
        path = (module.parent / name).resolve()
        if path in seen:
            continue
        seen.add(path)
        own = _section(path, _source(path))
        if IMPORTS_HERE in own:
            inner = textwrap.indent("\n".join(_imported_by(path, set())), "  ")
            sections.append(own.replace(IMPORTS_HERE, f"{inner}\n"))
        else:
            sections += [*_imported_by(path, seen), own]
    return sections


def _section(module: Path, code: str) -> str:
    """Return a module's code under a title, without its imports and its `export` keywords."""
    for pattern in (IMPORT, TYPE_IMPORT, EXPORT):
        code = pattern.sub("", code)
    title = f"// ---- {module.relative_to(ENTRY.parent).as_posix()} ".ljust(100, "-")
    return re.sub(r"\n{3,}", "\n\n", f"{title}\n{code}")


def _source(module: Path) -> str:
    return module.read_text(encoding="utf-8")


if __name__ == "__main__":
    BUNDLE.write_text(bundle(), encoding="utf-8", newline="\n")

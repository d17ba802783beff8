"""Tab completion: click's script for each shell, and putting it where the shell finds it."""

import os
import subprocess
from pathlib import Path

import click
import shellingham
from click.shell_completion import ShellComplete, get_completion_class, split_arg_string

from gamutcli.errors import OutputError, UsageError

PROGRAM, VARIABLE = "gamut", "_GAMUT_COMPLETE"
# In the home folder: the script, and the start-up file with the line that loads it. Fish needs no such line.
PLACES = {
    "bash": (".bash_completions/gamut.sh", ".bashrc", "source '{script}'"),
    "zsh": (".zfunc/_gamut", ".zshrc", "fpath+=~/.zfunc; autoload -Uz compinit; compinit"),
    "fish": (".config/fish/completions/gamut.fish", None, ""),
    "powershell": (".config/gamut/completion.ps1", None, '. "$HOME/.config/gamut/completion.ps1"'),
}


def script(app: click.Command) -> str:
    return _source(app, _shell())


def install(app: click.Command) -> Path:
    """Returns where the script is."""
    shell = _shell()
    name, start_up_name, line = PLACES[_family(shell)]
    path = Path.home() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_source(app, shell).encode())
        if line:
            _add_line(Path.home() / start_up_name if start_up_name else _profile(shell), line.format(script=path))
    except (OSError, subprocess.CalledProcessError) as error:
        raise OutputError(f"completion cannot be installed ({error}); --show-completion prints its script") from None
    return path


def answer_version_1(app: click.Command, shell: str) -> tuple[list[str], int]:
    """The lines and the exit code that a script installed by gamut 1.0 expects."""
    if shell == "bash":
        typed = [*split_arg_string(os.environ["COMP_WORDS"]), ""][: int(os.environ["COMP_CWORD"]) + 1]
    else:
        line = os.environ.get("_TYPER_COMPLETE_ARGS", "")
        begun = os.environ.get("_TYPER_COMPLETE_WORD_TO_COMPLETE", not line.endswith(" "))
        typed = [*split_arg_string(line), *([] if begun else [""])]
    items = ShellComplete(app, {}, PROGRAM, VARIABLE).get_completions(typed[1:-1], typed[-1])
    words = [item.value for item in items if item.type == "plain"]
    if shell == "zsh":
        return [f"compadd -- {' '.join(words)}" if words else "_files"], 0
    if shell == "fish" and os.environ.get("_TYPER_COMPLETE_FISH_ACTION") == "is-args":
        return [], 0 if words else 1
    return [f"{word}::: " if _family(shell) == "powershell" else word for word in words], 0


def _shell() -> str:
    try:
        shell = str(shellingham.detect_shell()[0])
    except shellingham.ShellDetectionFailure:
        shell = Path(os.environ.get("SHELL", "")).stem
    if _family(shell) not in PLACES:
        raise UsageError(f"there is no completion for the shell {shell!r}; run this in bash, zsh, fish or PowerShell")
    return shell


def _family(shell: str) -> str:
    return "powershell" if shell == "pwsh" else shell


def _source(app: click.Command, shell: str) -> str:
    return (get_completion_class(_family(shell)) or ShellComplete)(app, {}, PROGRAM, VARIABLE).source()


def _profile(powershell: str) -> Path:
    ask = "[Console]::OutputEncoding = [Text.Encoding]::UTF8; $PROFILE"
    answer = subprocess.run([powershell, "-NoProfile", "-Command", ask], capture_output=True, check=True)
    return Path(answer.stdout.decode("utf-8-sig").strip())


def _add_line(path: Path, line: str) -> None:
    """Only ever appends, in the file's own encoding: Windows PowerShell writes UTF-16."""
    present = path.read_bytes() if path.exists() else b""
    encoding = "utf-16-le" if present.startswith(b"\xff\xfe") else "utf-8"
    if line.encode(encoding) not in present:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as stream:
            stream.write(f"\n{line}\n".encode(encoding))

"""Tab completion. Typer writes the scripts and answers them; putting them where the shell finds them is done here.

Typer's own installer rewrites start-up files whole, and lifts PowerShell's execution policy without asking.
"""

import io
import os
import subprocess
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

import shellingham
import typer
from typer.completion import shell_complete

from gamutcli.cli import terminal
from gamutcli.errors import OutputError, UsageError

VARIABLE = "_GAMUT_COMPLETE"
# For each shell, in the home folder: the script, a start-up file, and the line in it that loads the script.
PLACES = {
    "bash": (".bash_completions/gamut.sh", ".bashrc", "source '{script}'"),
    "zsh": (".zfunc/_gamut", ".zshrc", "fpath+=~/.zfunc; autoload -Uz compinit; compinit"),
    "fish": (".config/fish/completions/gamut.fish", None, ""),
    "powershell": (".config/gamut/completion.ps1", None, '. "$HOME/.config/gamut/completion.ps1"'),
}


def run(app: typer.Typer, arguments: Sequence[str]) -> int:
    """Answer a shell's request, or show or install the script. A word after either flag is ignored."""
    asked = os.environ.get(VARIABLE, "")
    if asked.endswith("_complete"):
        typer.echo(_answer_in_clicks_form(app, asked.removesuffix("_complete")))
    elif asked:
        return shell_complete(typer.main.get_command(app), {}, "gamut", VARIABLE, asked)
    elif arguments[0] == "--show-completion":
        typer.echo(_ask_typer(app, f"source_{_shell()}"))
    else:
        terminal.result(f"completion is installed in {_install(app)}; open a new terminal to use it")
    return 0


def _install(app: typer.Typer) -> Path:
    """Write the script, make the shell load it, and return its path."""
    shell = _shell()
    name, start_up_name, line = PLACES[_family(shell)]
    path = Path.home() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(f"{_ask_typer(app, f'source_{shell}')}\n".encode())
        if line:
            _add_line(Path.home() / start_up_name if start_up_name else _profile(shell), line.format(script=path))
    except (OSError, subprocess.CalledProcessError) as error:
        raise OutputError(f"completion cannot be installed ({error}); --show-completion prints its script") from None
    return path


def _answer_in_clicks_form(app: typer.Typer, shell: str) -> str:
    """Answer in Click's protocol, which the scripts that gamut 2.0 installed expect."""
    typed = os.environ["COMP_WORDS"].split()
    if shell == "fish":  # Fish gives the word that is being typed, and not its number.
        os.environ["COMP_CWORD"] = str(len(typed) - bool(os.environ["COMP_CWORD"]))
    begun = " ".join(typed[int(os.environ["COMP_CWORD"]) :])
    items = [("plain", word) for word in _ask_typer(app, "complete_bash").split()] or [("file", begun)]
    return "\n".join(f"{kind},{word}" if shell in ("bash", "fish") else f"{kind}\n{word}\n_" for kind, word in items)


def _ask_typer(app: typer.Typer, instruction: str) -> str:
    with redirect_stdout(io.StringIO()) as answer:
        shell_complete(typer.main.get_command(app), {}, "gamut", VARIABLE, instruction)
    return answer.getvalue().strip()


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


def _profile(powershell: str) -> Path:
    ask = "[Console]::OutputEncoding = [Text.Encoding]::UTF8; $PROFILE"
    answer = subprocess.run([powershell, "-NoProfile", "-Command", ask], capture_output=True, check=True)
    return Path(answer.stdout.decode("utf-8-sig").strip())


def _add_line(path: Path, line: str) -> None:
    """Append a line unless it is there already. Windows PowerShell writes UTF-16, so the file's encoding is kept."""
    present = path.read_bytes() if path.exists() else b""
    encoding = "utf-16-le" if present.startswith(b"\xff\xfe") else "utf-8"
    if line.encode(encoding) not in present:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as stream:
            stream.write(f"\n{line}\n".encode(encoding))

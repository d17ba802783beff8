from pathlib import Path

import pytest

from gamutcli.cli import completion
from tests.cli.running import gamut


@pytest.fixture
def shell(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(completion, "_profile", lambda _: tmp_path / "profile.ps1")
    return lambda name: monkeypatch.setattr(completion.shellingham, "detect_shell", lambda: (name, name))


@pytest.mark.parametrize(
    ("name", "start_up", "encoding"),
    [("bash", ".bashrc", "utf-8"), ("zsh", ".zshrc", "utf-8"), ("pwsh", "profile.ps1", "utf-16")],
)
def test_installing_twice_adds_one_line_and_keeps_the_rest(shell, name, start_up, encoding):
    shell(name)
    Path(start_up).write_text("# café", encoding)
    first, second = gamut("--install-completion"), gamut("--install-completion")
    assert first == second and first.code == 0
    kept, added = Path(start_up).read_text(encoding).splitlines()
    assert kept == "# café" and ("gamut" in added or ".zfunc" in added)
    script = Path(first.out.split(" in ", 1)[1].rsplit(";", 1)[0]).read_text("utf-8")
    assert "_GAMUT_COMPLETE" in script and script.strip() == gamut("--show-completion").out.strip()


@pytest.mark.parametrize("flag", ["--show-completion", "--install-completion"])
def test_a_word_after_the_flag_is_ignored_as_in_version_1(shell, flag):
    shell("fish")
    ran = gamut(flag, "fish")
    assert ran.code == 0 and ran == gamut(flag)


def test_an_unknown_shell_is_named(shell):
    shell("tcsh")
    gamut("--install-completion").failed_with(2, "tcsh", "bash")


def test_typers_scripts_are_answered(monkeypatch):
    monkeypatch.setenv("_GAMUT_COMPLETE", "complete_zsh")
    monkeypatch.setenv("_TYPER_COMPLETE_ARGS", "gamut reduce --preset f")
    assert '"fast"' in gamut().out
    monkeypatch.setenv("_TYPER_COMPLETE_ARGS", "gamut reduce ")
    assert gamut().out == "_files\n"


@pytest.mark.parametrize(
    ("name", "line", "word", "answer"),
    [
        ("bash", "gamut reduce --preset f", "3", "plain,fast"),
        ("bash", "gamut reduce ", "2", "file,"),
        ("zsh", "gamut red", "1", "plain\nreduce\n_"),
        ("fish", "gamut reduce --preset f", "f", "plain,fast"),
        ("fish", "gamut reduce it's", "it's", "file,it's"),
        ("powershell", "gamut reduce ph", "2", "file\nph\n_"),
    ],
)
def test_scripts_that_the_second_release_installed_are_answered(monkeypatch, name, line, word, answer):
    for variable, value in {"_GAMUT_COMPLETE": f"{name}_complete", "COMP_WORDS": line, "COMP_CWORD": word}.items():
        monkeypatch.setenv(variable, value)
    ran = gamut()
    assert (ran.code, ran.out) == (0, f"{answer}\n")

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.shared import unavailable


@pytest.fixture
def ask(tmp_path):
    """A function that returns, for each file, the answer of ask.js or the reason of its GamutError.

    Any other exception fails the test.
    """
    try:
        from deno import find_deno_bin
    except ImportError:
        unavailable("needs deno, from the dev extra")

    def ask(question, files):
        for index, content in enumerate(files):
            (tmp_path / str(index)).write_bytes(content)
        rights = [f"--allow-read={tmp_path}", f"--allow-write={tmp_path}"]
        script = [Path(__file__).with_name("ask.js"), question, tmp_path, str(len(files))]
        environment = {**os.environ, "DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path / "deno")}
        command = [find_deno_bin(), "run", "--no-config", "--no-remote", *rights, *script]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=600, check=False)
        answers = [json.loads(line) for line in done.stdout.splitlines()]
        assert done.returncode == 0 and len(answers) == len(files), f"{tmp_path / str(len(answers))}: {done.stderr}"
        return answers

    return ask


@pytest.fixture
def decoded(ask, tmp_path):
    """A function that returns, for each file, its "rgba" or its "ycbcr", or the reason why there is none."""

    def decoded(files, channels="rgba"):
        return [
            answer
            if isinstance(answer, str)
            else np.fromfile(tmp_path / f"{index}.{channels}", np.uint8).reshape(-1, answer["width"], 4)
            for index, answer in enumerate(ask("picture", files))
        ]

    return decoded

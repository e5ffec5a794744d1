"""Runs the code of docs/tutorial.md as a reader would."""

import os
import re
import shlex
import subprocess
import sys

from manual.public import ROOT

_BLOCK = re.compile(r"(?ms)^(<!-- not run[^\n]*\n)?```(sh|python|text)\n(.*?)^```")


def run(folder):
    """For each block that shows output, give that and what its command really printed."""
    folder.mkdir(parents=True, exist_ok=True)
    shell = f'streamdas() {{ {shlex.quote(sys.executable)} -m streamdas_services "$@"; }}\n'
    shown, printed = [], ""
    for skipped, language, code in _BLOCK.findall((ROOT / "docs/tutorial.md").read_text()):
        if language == "text":
            shown.append((code, printed))
        elif not skipped:
            command = (
                ["sh", "-ec", shell + code] if language == "sh" else [sys.executable, "-c", code]
            )
            environment = os.environ | {"MPLBACKEND": "agg", "COLUMNS": "200"}
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            printed = done.stdout + done.stderr
            if done.returncode:
                raise RuntimeError(f"the tutorial fails at\n{code}\n{printed}")
    return shown

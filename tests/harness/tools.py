"""Programs that run to their end, such as linters and renderers."""

import subprocess
from collections.abc import Mapping
from pathlib import Path

from harness import ROOT
from harness.process import clean_environment
from harness.wait import PATIENCE


def run_tool(*command: str | Path, cwd: Path = ROOT, env: Mapping[str, str] | None = None) -> str:
    """Return the output of a command that must succeed."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env=clean_environment() | dict(env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"
    return done.stdout

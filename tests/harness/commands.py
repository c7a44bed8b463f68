"""A server's subcommands."""

import subprocess

from harness.process import clean_environment
from harness.server import Server
from harness.wait import PATIENCE


def run_command(
    server: Server, *arguments: str, stdin: str = ""
) -> subprocess.CompletedProcess[str]:
    """Run a subcommand with the settings that the server was last started with."""
    return subprocess.run(
        [*server.command, *arguments],
        env=clean_environment() | server.env,
        input=stdin,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )

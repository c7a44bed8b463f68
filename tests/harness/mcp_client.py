"""The `dspace-mcp-write` program, driven over its standard input and output."""

import contextlib
import json
import subprocess
from collections.abc import Callable, Iterator
from typing import Any

from harness.api import Json
from harness.deployment import PASSWORD, Deployment
from harness.process import clean_environment


@contextlib.contextmanager
def dspace_mcp_write(deployment: Deployment, email: str) -> Iterator[Callable[..., Json]]:
    """Yields a function that calls one of its commands by name, with keyword arguments."""
    settings = {
        "DSPACE_BASE_URL": deployment.api_server.url,
        "DSPACE_USERNAME": email,
        "DSPACE_PASSWORD": PASSWORD,
    }
    env, pipe = clean_environment() | settings, subprocess.PIPE

    def send(**message: Any) -> None:
        print(json.dumps({"jsonrpc": "2.0", **message}), file=child.stdin, flush=True)

    def ask(method: str, parameters: Json) -> Json:
        send(id=1, method=method, params=parameters)
        line = child.stdout.readline()
        assert line, f"dspace-mcp-write ended instead of answering {method}"
        return json.loads(line)["result"]

    def call(command: str, /, **arguments: Any) -> Json:
        result = ask("tools/call", {"name": command, "arguments": arguments})
        assert not result.get("isError"), result
        answer = json.loads(result["content"][0]["text"])
        assert "error" not in answer, f"{command}: {answer}"
        return answer

    with subprocess.Popen(
        ["dspace-mcp-write"], stdin=pipe, stdout=pipe, env=env, text=True
    ) as child:
        try:
            greeting = {"protocolVersion": "2025-06-18", "capabilities": {}}
            ask("initialize", {**greeting, "clientInfo": {"name": "tests", "version": "1"}})
            send(method="notifications/initialized")
            yield call
        finally:
            child.kill()

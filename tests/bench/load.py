"""Runs `tus-load`, the load generator in tests/load."""

import contextlib
import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.work import STRIDE, Work


class LoadError(Exception):
    """A server refused a request, or answered it wrongly."""


@dataclass(frozen=True)
class Uploaded:
    seconds: float
    urls: list[str]
    repr_digests: list[str | None]


def upload(endpoint: str, work: Work, token: str | None = None) -> Uploaded:
    return _uploads("upload", endpoint, work, uploads=work.uploads, chunk=work.chunk, token=token)


def trickle(endpoint: str, work: Work, seconds: float) -> Uploaded:
    assert work.uploads == work.clients, "each slow client makes one upload"
    return _uploads("trickle", endpoint, work, duration=f"{seconds * 1000:.0f}ms")


def download(url: str, size: int) -> float:
    """In seconds."""
    result = _run(_command("download", url))
    if result["bytes"] != size:
        raise LoadError(f"GET {url} gave {result['bytes']} bytes, not {size}")
    return result["seconds"]


def s3_parts(
    file: Path, urls: Sequence[str], part_size: int, clients: int
) -> tuple[float, list[str]]:
    """The seconds that the parts took, and their ETags."""
    command = _command("s3-parts", file, part_size=part_size, clients=clients)
    result = _run(command, "\n".join(urls))
    return result["seconds"], result["etags"]


@contextlib.contextmanager
def probing(head: str, get: str, token: str) -> Iterator[dict[str, list[float]]]:
    """Once the block has ended, the result has the milliseconds of each `head` and `get`."""
    command = _command("probe", head=head, get=get, token=token, pause="5ms")
    latencies: dict[str, list[float]] = {}
    with _spawn(command) as child:
        try:
            yield latencies
        except BaseException:
            child.kill()
            raise
        latencies |= _result(child, "")


def _uploads(action: str, endpoint: str, work: Work, **options: object) -> Uploaded:
    options |= {"size": work.size, "stride": STRIDE, "clients": work.clients}
    result = _run(_command(action, endpoint, work.source.path, **options))
    urls = [each["url"] for each in result["uploads"]]
    return Uploaded(result["seconds"], urls, [each["repr_digest"] for each in result["uploads"]])


def _command(*words: str | Path, **options: object) -> list[str | Path]:
    program = Path(os.environ.get("TEST_LOAD_BIN") or f"{os.environ['TEST_BIN_DIR']}/tus-load")
    if not program.exists():
        raise RuntimeError(f"{program} is missing: build it, or name it in TEST_LOAD_BIN")
    given = {name: value for name, value in options.items() if value is not None}
    return [program, *words, *(f"--{name.replace('_', '-')}={given[name]}" for name in given)]


def _spawn(command: Sequence[str | Path]) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True)


def _run(command: Sequence[str | Path], stdin: str = "") -> Any:
    with _spawn(command) as child:
        return _result(child, stdin)


def _result(child: subprocess.Popen[str], stdin: str) -> Any:
    stdout, stderr = child.communicate(stdin)
    if child.returncode:
        raise LoadError(stderr.strip() or f"tus-load exited with {child.returncode}")
    return json.loads(stdout)

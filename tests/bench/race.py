"""Taking turns at the same work, and the figures that come of it."""

import os
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from http.client import HTTPException

from bench.figures import Figure, Role, ratios
from bench.load import LoadError
from bench.stored import WrongResultError
from harness import GIB, MIB


@dataclass(frozen=True)
class Sample:
    seconds: float
    cpu_seconds: float | None = None
    peak_memory: int | None = None


@dataclass(frozen=True)
class Entrant:
    name: str
    role: Role
    # Does the work once, checks the result, and removes it.
    turn: Callable[[], Sample]
    may_fail: bool = False


class Race:
    """Runs at once. An entrant that may fail drops out; any other failure ends the benchmark."""

    def __init__(self, entrants: Sequence[Entrant], rounds: int) -> None:
        self._roles = {each.name: each.role for each in entrants}
        self._samples: dict[str, list[Sample]] = {each.name: [] for each in entrants}
        self._failures: dict[str, str] = {}
        for number in range(rounds):
            first = number % len(entrants)
            for entrant in [*entrants[first:], *entrants[:first]]:
                if entrant.name not in self._failures:
                    self._take_turn(entrant)

    def _take_turn(self, entrant: Entrant) -> None:
        # Otherwise the previous turn's write-back would land on this one.
        os.sync()
        try:
            self._samples[entrant.name].append(entrant.turn())
        except (LoadError, WrongResultError, HTTPException, OSError) as error:
            if not entrant.may_fail:
                raise
            self._failures[entrant.name] = " ".join(str(error).split())
            del self._samples[entrant.name]

    def seconds(self, name: str) -> list[float]:
        return [sample.seconds for sample in self._samples[name]]

    def fastest_peer(self) -> str | None:
        peers = (name for name in self._samples if self._roles[name] == "peer")
        return min(peers, key=lambda name: statistics.median(self.seconds(name)), default=None)

    def rates(self, panel: str, amount: float, unit: str) -> Iterator[Figure]:
        """`amount` per second, for everyone."""
        for name, role in self._roles.items():
            if failure := self._failures.get(name):
                yield Figure(name, [], unit, absence=f"failed: {failure}", panel=panel, role=role)
            else:
                rates = [amount / seconds for seconds in self.seconds(name)]
                yield Figure(name, rates, unit, panel=panel, role=role)

    def costs(self, total_bytes: int) -> Iterator[Figure]:
        for name, samples in self._samples.items():
            if cpu := [each.cpu_seconds for each in samples if each.cpu_seconds is not None]:
                yield Figure(f"{name}: CPU", [each * GIB / total_bytes for each in cpu], "s/GiB")
        for name, samples in self._samples.items():
            if peaks := [each.peak_memory / MIB for each in samples if each.peak_memory]:
                yield Figure(f"{name}: peak memory", peaks, "MiB")

    def speedups(self, name: str, targets: dict[str, float]) -> Iterator[Figure]:
        """How many times as fast `name` is as each peer, and as anyone else with a target."""
        peers = [other for other, role in self._roles.items() if role == "peer"]
        for other in dict.fromkeys([*targets, *peers]):
            label, target = f"{name} / {other}", targets.get(other)
            if other in self._samples:
                yield Figure(label, ratios(self.seconds(other), self.seconds(name)), "x", target)
            elif target:
                yield Figure(label, [], "x", target, absence="not measured")

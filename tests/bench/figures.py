"""Measured figures, their targets, and how they are printed."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

# A limit is what the machine does without any tus server.
Role = Literal["ours", "peer", "limit"]


@dataclass(frozen=True)
class Figure:
    label: str
    samples: Sequence[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    # Why there are no samples.
    absence: str | None = None
    # The title of the chart's panel that shows this figure, and whose bar it is.
    panel: str | None = None
    role: Role | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def missed(self) -> bool:
        if self.absence:
            return False
        too_low = self.at_least is not None and self.median < self.at_least
        return too_low or (self.at_most is not None and self.median > self.at_most)

    def line(self, judged: bool) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        target = ", ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound)
        if self.absence:
            return f"  {self.label:<56} {self.absence:<36} {target}".rstrip()
        low, high = min(self.samples), max(self.samples)
        spread = f"({_number(low)} to {_number(high)})" if len(self.samples) > 1 else ""
        if target and judged:
            target += ": MISSED" if self.missed else ": met"
        value = f"{_number(self.median):>7} {self.unit:<9}"
        return f"  {self.label:<56} {value} {spread:<18} {target}".rstrip()


def ratios(numerators: Sequence[float], denominators: Sequence[float]) -> list[float]:
    """Round by round, so that drift in the machine's speed cancels out."""
    return [a / b for a, b in zip(numerators, denominators, strict=True)]


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.2f}"

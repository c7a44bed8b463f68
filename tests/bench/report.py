"""A run's figures, and their form as JSON."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from bench.figures import Figure


@dataclass
class Report:
    machine: str
    scale: float
    scenarios: dict[str, list[Figure]] = field(default_factory=dict)

    @property
    def judged(self) -> bool:
        """The targets hold for the full sizes only."""
        return self.scale == 1

    @property
    def figures(self) -> list[Figure]:
        return [figure for figures in self.scenarios.values() for figure in figures]

    def save(self, path: Path) -> None:
        text = json.dumps(vars(self), default=self._entry, ensure_ascii=False, indent=1)
        path.write_text(f"{text}\n")

    @classmethod
    def load(cls, path: Path) -> "Report":
        saved = json.loads(path.read_text())
        scenarios = {name: list(map(_figure, each)) for name, each in saved["scenarios"].items()}
        return cls(saved["machine"], saved["scale"], scenarios)

    def _entry(self, figure: Figure) -> dict[str, Any]:
        entry = {name: value for name, value in asdict(figure).items() if value is not None}
        if figure.samples:
            entry["median"] = figure.median
            if self.judged and (figure.at_least or figure.at_most):
                entry["missed"] = figure.missed
        return entry


def _figure(entry: dict[str, Any]) -> Figure:
    return Figure(**{each.name: entry[each.name] for each in fields(Figure) if each.name in entry})

"""What a server shows on /metrics."""

import re

from harness.wire import request

_SAMPLE = re.compile(r"^accession_(\w+)(?:\{(.*)\})? (\S+)$", re.MULTILINE)


class Metrics:
    """One scrape. Names come without their common prefix."""

    def __init__(self, origin: str) -> None:
        self.text = request("GET", f"{origin}/metrics").expect(200).text
        self.samples = [
            (name, dict(re.findall(r'(\w+)="([^"]*)"', labels)), float(value))
            for name, labels, value in _SAMPLE.findall(self.text)
        ]

    def sum(self, name: str, **wanted: str) -> float:
        found = [
            value
            for each, labels, value in self.samples
            if each == name and wanted.items() <= labels.items()
        ]
        assert found, f"no {name} with {wanted} in:\n{self.text}"
        return sum(found)

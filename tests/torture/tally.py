"""What a run did, and which promises it saw broken."""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path


class Tally:
    def __init__(self, journal: Path) -> None:
        self.faults: Counter[str] = Counter()
        self.work: Counter[str] = Counter()
        self.violations: list[str] = []
        self._journal = journal
        self._began = time.monotonic()
        self._lock = threading.Lock()

    def note(self, text: str) -> None:
        """Timed like the servers' logs, so that they can be read side by side."""
        with self._lock, self._journal.open("a") as journal:
            print(f"{datetime.now(UTC):%H:%M:%S.%f} {text}", file=journal)

    def fault(self, kind: str, detail: str = "") -> None:
        self.note(f"FAULT {kind} {detail}")
        with self._lock:
            self.faults[kind] += 1

    def fault_counts(self) -> Counter[str]:
        with self._lock:
            return self.faults.copy()

    def count(self, what: str, amount: int = 1) -> None:
        with self._lock:
            self.work[what] += amount

    def violation(self, text: str) -> None:
        self.note(f"VIOLATION {text}")
        self.violations.append(text)

    @contextlib.contextmanager
    def checking(self, subject: str) -> Iterator[None]:
        """Record a failed assertion, and go on."""
        try:
            yield
        except AssertionError as error:
            self.violation(f"{subject}: {error}")

    def report(self) -> str:
        def table(counts: Counter[str]) -> list[str]:
            return [f"{count:>16,}  {what}" for what, count in sorted(counts.items())]

        return "\n".join(
            [
                f"Faults that took effect: {self.faults.total():,}",
                *table(self.faults),
                f"Work, in {time.monotonic() - self._began:.0f} s:",
                *table(self.work),
                f"Broken promises: {len(self.violations)}",
                *(f"  {text}" for text in self.violations),
            ]
        )

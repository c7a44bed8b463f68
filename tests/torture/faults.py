"""Deals faults from a shuffled deck until enough of them have taken effect."""

import os
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from torture.saboteur import ERRORS, OPERATIONS, WRITES, Trap
from torture.site import Replica, Site
from torture.tally import Tally

KILL = "replica killed"
TERMINATE = "replica terminated"
SHORT_FREEZE = "replica frozen, within its lease"
LONG_FREEZE = "replica frozen, beyond its lease"
POSTGRES = "PostgreSQL restarted"
S3_ERROR = "S3 call failed"
S3_OUTAGE = "S3 away"
S3_STALL = "S3 call stalled"
S3_DROP = "S3 reply dropped"
CLAIM_DROP = "claim reply dropped"

# How many cards of each kind a deck has.
DECK = {
    KILL: 8,
    TERMINATE: 2,
    SHORT_FREEZE: 4,
    LONG_FREEZE: 4,
    POSTGRES: 2,
    S3_ERROR: 24,
    S3_OUTAGE: 2,
    S3_STALL: 16,
    S3_DROP: 24,
    CLAIM_DROP: 4,
}
_PAUSE = 0.25
# Ends a run in which faults have stopped finding anything to hit.
_LONGEST_LULL = 120


class Faults:
    def __init__(self, site: Site, tally: Tally, rng: random.Random) -> None:
        self._site = site
        self._tally = tally
        self._rng = rng
        self._postgres_turn = threading.Lock()

    def inject(self, wanted: int) -> None:
        """Go on until `wanted` faults, and one of each kind, have taken effect. Then mend all."""
        with ThreadPoolExecutor(len(self._site.replicas) + 1) as pool:
            dealt = [pool.submit(job) for kind in self._cards(wanted) if (job := self._deal(kind))]
            for saboteur in self._site.saboteurs:
                saboteur.calm()
        for each in dealt:
            each.result()

    def _cards(self, wanted: int) -> Iterator[str]:
        seen, last_effect = 0, time.monotonic()
        while True:
            deck = [kind for kind, cards in DECK.items() for _ in range(cards)]
            self._rng.shuffle(deck)
            for kind in deck:
                counts = self._tally.fault_counts()
                missing = [each for each in DECK if not counts[each]]
                if counts.total() > seen:
                    seen, last_effect = counts.total(), time.monotonic()
                if time.monotonic() - last_effect > _LONGEST_LULL:
                    self._tally.violation("faults no longer find any work to disturb")
                if self._tally.violations or (seen >= wanted and not missing):
                    return
                if seen < wanted or kind in missing:
                    yield kind
                    time.sleep(_PAUSE)

    def _deal(self, kind: str) -> Callable[[], None] | None:
        """Set a trap, or return a job that disturbs a process."""
        rng, site = self._rng, self._site
        # The tus servers do most of the writing.
        replica = rng.choice(site.tus * 2 + site.api)
        storage = replica.storage
        if kind == S3_ERROR:
            storage.set(Trap(kind, rng.choice(OPERATIONS), lands=False, error=rng.choice(ERRORS)))
        elif kind == S3_STALL:
            # The long ones outlast the 10 s that a writer gets once it has been asked to stop.
            delay = rng.uniform(*rng.choices([(0.3, 3), (12, 15)], [7, 1])[0])
            storage.set(Trap(kind, rng.choice(OPERATIONS), delay=delay))
        elif kind == S3_DROP:
            storage.set(Trap(kind, rng.choice(WRITES), answered=False))
        elif kind == S3_OUTAGE:
            # The long ones outlast the retries.
            storage.go_down(kind, rng.uniform(1, 9))
        elif kind == CLAIM_DROP:
            rng.choice(site.claim_links).set(Trap(kind, "Claim", answered=False))
        elif kind == POSTGRES:
            how = rng.choice([signal.SIGINT, signal.SIGQUIT])
            return self._in_turn(self._postgres_turn, self._restart_postgres, how)
        elif kind in (KILL, TERMINATE):
            return self._in_turn(replica.turn, self._disturb, replica, kind)
        elif kind == SHORT_FREEZE:
            return self._in_turn(replica.turn, self._disturb, replica, kind, rng.uniform(0.2, 3))
        elif all(each.is_healthy for each in site.tus):
            # Only a tus server holds leases, and the other must be there to take them over.
            replica = rng.choice(site.tus)
            return self._in_turn(replica.turn, self._disturb, replica, kind, rng.uniform(6, 9))
        return None

    def _in_turn(
        self, turn: threading.Lock, fault: Callable[..., None], *arguments: object
    ) -> Callable[[], None] | None:
        """None if the process is suffering another fault."""

        def job() -> None:
            with self._tally.checking("a process"):
                fault(*arguments)
            turn.release()

        return job if turn.acquire(blocking=False) else None

    def _disturb(self, replica: Replica, kind: str, seconds: float = 0) -> None:
        server = replica.server
        assert server.running, f"{server.name} exited by itself with {server.exit_code}"
        if not _catch_busy(replica):
            return
        replica.is_healthy = False
        if kind in (KILL, TERMINATE):
            server.stop(signal.SIGKILL if kind == KILL else signal.SIGTERM)
            self._tally.fault(kind, server.name)
            replica.revive()
        else:
            server.send(signal.SIGSTOP)
            os.waitid(os.P_PID, server.pid, os.WSTOPPED)
            self._tally.fault(kind, f"{server.name} {seconds:.1f} s")
            time.sleep(seconds)
            server.send(signal.SIGCONT)
        replica.is_healthy = True

    def _restart_postgres(self, how: signal.Signals) -> None:
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        if self._site.query(f"SELECT 1 FROM pg_stat_activity WHERE {others}"):
            self._tally.fault(POSTGRES, how.name)
            self._site.restart_postgres(how)


def _catch_busy(replica: Replica) -> bool:
    """Wait a little for a request to be under way: to disturb an idle process proves little."""
    for _ in range(1000):
        if replica.requests:
            return True
        time.sleep(0.002)
    return False

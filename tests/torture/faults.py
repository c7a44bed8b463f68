"""Deals faults from a shuffled deck until enough of them have taken effect."""

import os
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from harness.loopback import Answer
from harness.s3_calls import Operation
from harness.s3_faults import EMPTY_404, HTML_404
from torture.mischief import cut_reply, damage_reply, damage_request, drop_reply, refuse, stall
from torture.saboteur import Saboteur, Trap
from torture.site import Replica, Site
from torture.tally import Tally

KILL = "replica killed"
TERMINATE = "replica terminated"
SHORT_FREEZE = "replica frozen, within its lease"
LONG_FREEZE = "replica frozen, beyond its lease"
POSTGRES = "PostgreSQL restarted"
SWITCHOVER = "PostgreSQL switched over"
S3_ERROR = "S3 call failed"
S3_OUTAGE = "S3 away"
S3_STALL = "S3 call stalled"
S3_DROP = "S3 reply dropped"
S3_CUT = "S3 read cut off"
DAMAGED_WRITE = "bit flipped on the way to S3"
DAMAGED_READ = "bit flipped on the way from S3"
STRAY_404 = "gateway answered one call with 404"
GATEWAY_OUTAGE = "gateway answered all calls with 404"
CLAIM_DROP = "claim reply dropped"

# How many cards of each kind a deck has.
DECK = {
    KILL: 8,
    TERMINATE: 2,
    SHORT_FREEZE: 4,
    LONG_FREEZE: 4,
    POSTGRES: 2,
    SWITCHOVER: 2,
    S3_ERROR: 16,
    S3_OUTAGE: 2,
    S3_STALL: 16,
    S3_DROP: 20,
    S3_CUT: 6,
    DAMAGED_WRITE: 16,
    DAMAGED_READ: 6,
    STRAY_404: 12,
    GATEWAY_OUTAGE: 2,
    CLAIM_DROP: 4,
}
_PAUSE = 0.25
# Ends a run in which faults have stopped finding anything to hit.
_LONGEST_LULL = 120

_PUTS: list[Operation] = ["PutObject", "PutFragment", "UploadPart"]
_WRITES: list[Operation] = [*_PUTS, "CreateMultipart", "Complete", "Delete", "Abort"]
_READS: list[Operation] = ["GetObject", "GetFragment"]
_CALLS: list[Operation] = [*_WRITES, *_READS, "Head", "List", "ListParts", "ListMultiparts"]

# None hangs up.
_ERRORS = [
    Answer(500, body=b"<Error><Code>InternalError</Code></Error>"),
    Answer(503, body=b"<Error><Code>SlowDown</Code></Error>"),
    # Unlike the others, this one is not retried.
    Answer(403, body=b"<Error><Code>AccessDenied</Code></Error>"),
    None,
]
_GATEWAY_PAGES = [HTML_404, EMPTY_404]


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
        if kind == POSTGRES:
            how = rng.choice([signal.SIGINT, signal.SIGQUIT])
            return self._in_turn(self._postgres_turn, self._restart_postgres, how)
        if kind == SWITCHOVER:
            return self._in_turn(self._postgres_turn, self._switch_over)
        if kind in (KILL, TERMINATE):
            return self._in_turn(replica.turn, self._disturb, replica, kind)
        if kind == SHORT_FREEZE:
            return self._in_turn(replica.turn, self._disturb, replica, kind, rng.uniform(0.2, 3))
        if kind != LONG_FREEZE:
            self._sabotage(kind, replica.storage)
        elif all(each.is_healthy for each in site.tus):
            # Only a tus server holds leases, and the other must be there to take them over.
            replica = rng.choice(site.tus)
            return self._in_turn(replica.turn, self._disturb, replica, kind, rng.uniform(6, 9))
        return None

    def _sabotage(self, kind: str, storage: Saboteur) -> None:
        rng, site = self._rng, self._site
        if kind == S3_ERROR:
            storage.set(Trap(kind, rng.choice(_CALLS), refuse(rng.choice(_ERRORS))))
        elif kind == STRAY_404:
            storage.set(Trap(kind, rng.choice(_CALLS), refuse(rng.choice(_GATEWAY_PAGES))))
        elif kind == S3_STALL:
            # The long ones outlast the 10 s that a writer gets once it has been asked to stop.
            delay = rng.uniform(*rng.choices([(0.3, 3), (12, 15)], [7, 1])[0])
            storage.set(Trap(kind, rng.choice(_CALLS), stall(delay)))
        elif kind == S3_DROP:
            storage.set(Trap(kind, rng.choice(_WRITES), drop_reply))
        elif kind == S3_CUT:
            storage.set(Trap(kind, rng.choice(_READS), cut_reply(rng.random())))
        elif kind == DAMAGED_WRITE:
            storage.set(Trap(kind, rng.choice(_PUTS), damage_request(rng.random())))
        elif kind == DAMAGED_READ:
            # Of fragments and partials. The API reads only for downloads, which clients check.
            trap = Trap(kind, rng.choice(_READS), damage_reply(rng.random()))
            rng.choice(site.tus).storage.set(trap)
        elif kind == S3_OUTAGE:
            # The long ones outlast the retries.
            storage.go_down(kind, rng.uniform(1, 9))
        elif kind == GATEWAY_OUTAGE:
            storage.go_down(kind, rng.uniform(1, 9), rng.choice(_GATEWAY_PAGES))
        else:
            assert kind == CLAIM_DROP, kind
            rng.choice(site.claim_links).set(Trap(kind, "Claim", drop_reply))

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
        self._site.check_memory(replica)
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
        if self._site.is_database_in_use():
            self._tally.fault(POSTGRES, how.name)
            self._site.restart_postgres(how)

    def _switch_over(self) -> None:
        if self._site.is_database_in_use():
            self._tally.fault(SWITCHOVER, f"to port {self._site.postgres.standby.port}")
            self._site.postgres.switch_over()


def _catch_busy(replica: Replica) -> bool:
    """Wait a little for a request to be under way: to disturb an idle process proves little."""
    for _ in range(1000):
        if replica.requests:
            return True
        time.sleep(0.002)
    return False

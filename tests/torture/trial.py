"""One run, from the start of the servers to the audit."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.deployment import Storage
from torture.audit import audit
from torture.depositor import Depositor
from torture.faults import Faults
from torture.site import running_site
from torture.tally import Tally


def run(directory: Path, seed: int, faults: int, clients: int, storage: Storage = "ceph") -> Tally:
    tally, closing_time = Tally(directory / "journal"), threading.Event()
    with running_site(directory, storage, tally, clients) as site:
        depositors = [Depositor(site, tally, seed, number) for number in range(clients)]
        with ThreadPoolExecutor(clients) as pool:
            working = [pool.submit(each.work, closing_time) for each in depositors]
            try:
                Faults(site, tally, random.Random(seed)).inject(faults)
            finally:
                closing_time.set()
            for each in working:
                each.result()
        if not tally.violations:
            audit(site, tally, depositors)
        for line in site.deployment.panics():
            tally.violation(line)
        for line in site.reported_losses():
            tally.violation(line)
    return tally

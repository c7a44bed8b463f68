"""After the faults: is everything there that was promised, and after expiry nothing else?"""

import time
from concurrent.futures import ThreadPoolExecutor

from harness.payload import Digests
from harness.wait import PATIENCE, wait_for
from torture.depositor import Depositor
from torture.site import LIFETIME_DAYS, Site
from torture.tally import Tally


def audit(site: Site, tally: Tally, depositors: list[Depositor]) -> None:
    _settle(site, tally)
    with ThreadPoolExecutor(len(depositors)) as pool:
        list(pool.map(lambda depositor: _check_uploads(depositor, tally), depositors))
    with tally.checking("after expiry"):
        _expire_everything(site)
    # Only now, so that an object which clean-up took by mistake is missed.
    verified = {uuid for depositor in depositors for uuid in _check_submissions(depositor, tally)}
    rows = site.query("SELECT id FROM api_bitstreams WHERE object_key IS NOT NULL")
    if strays := {uuid for (uuid,) in rows} - verified:
        tally.violation(f"bitstreams that were not verified keep objects: {strays}")


def _settle(site: Site, tally: Tally) -> None:
    """End the requests that clients gave up on, and whatever lives only in memory."""
    for replica in site.replicas:
        if replica.server.running:
            site.check_memory(replica)
        else:
            tally.violation(f"{replica.server.name} exited by itself")
    site.deployment.kill()
    for saboteur in site.saboteurs:
        saboteur.drain()
    site.deployment.start()


def _check_uploads(depositor: Depositor, tally: Tally) -> None:
    for number, transfer in enumerate(depositor.unattached):
        with tally.checking(depositor.name):
            transfer.ask()
            tally.count("audit: offsets of abandoned uploads")
            # The others are left for expiry.
            if number % 2:
                digests = transfer.finish()
                found = Digests.of(depositor.tus.send("GET", transfer.path).expect(200).body)
                assert found == digests, f"{transfer.path} holds {found}, not {digests}"
                tally.count("audit: abandoned uploads finished and read back")
    for path in depositor.deleted:
        with tally.checking(depositor.name):
            depositor.tus.send("HEAD", path).expect(404)


def _check_submissions(depositor: Depositor, tally: Tally) -> list[str]:
    verified = []
    for submission in depositor.submissions:
        with tally.checking(depositor.name):
            files = submission.verify()
            verified += files
            tally.count("audit: bitstreams read back", len(files))
            tally.count("audit: bytes read back", sum(file.size for file in files.values()))
    return verified


def _expire_everything(site: Site) -> None:
    """Let days pass until the bucket holds the bitstreams' objects and nothing else."""
    store = site.deployment.store
    # A claim whose reply was lost must be repeated within a week, so that comes first.
    site.advance_clock(1)
    wait_for("claims to be settled", lambda: not site.query("SELECT 1 FROM api_claims"))

    fewest, deadline = None, 0.0
    while True:
        site.advance_clock(24 * LIFETIME_DAYS + 1)
        time.sleep(1)
        wanted = {key for (key,) in site.query("SELECT object_key FROM api_bitstreams")}
        left = [*(store.sizes().keys() - wanted), *store.multipart_uploads()]
        left += site.query("SELECT id, state FROM tus_uploads")
        if not left:
            return
        if fewest is None or len(left) < fewest:
            fewest, deadline = len(left), time.monotonic() + PATIENCE
        assert time.monotonic() < deadline, f"left over: {left}"

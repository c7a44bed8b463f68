"""A short run of the torture test. `tests/run torture` makes a long one."""

import pytest

from torture.faults import DECK
from torture.trial import run


# Under load, recovery from each fault takes longer.
@pytest.mark.timeout(900)
def test_no_promise_is_broken_under_faults_of_every_kind(tmp_path):
    tally = run(tmp_path, seed=1, faults=25, clients=8)

    assert not tally.violations, tally.report()
    assert set(tally.faults) == set(DECK)
    assert tally.work["audit: bitstreams read back"] >= 5
    assert tally.work["audit: offsets of abandoned uploads"] >= 1

//! How many finals one process assembles at a time, and whose. The rest wait in the database.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use accession_shared::storage::StorageId;
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::records::Upload;

pub(super) const MOST_ASSEMBLIES: usize = 16;
/// When storage is full, a final rests this many times as long as its attempt took. Each attempt first
/// reads again what has been copied, and that would otherwise go on without a pause.
const REST_FACTOR: u32 = 4;
const LONGEST_REST: Duration = Duration::from_secs(1800);

/// A caller gets another turn only while more are free than it holds. So one caller alone has half of
/// them, the next half of the rest, and a newcomer finds one free unless five others are busy.
#[derive(Default)]
pub(super) struct Assemblies {
    turns_by_caller: Mutex<HashMap<String, usize>>,
    turn_ended: Notify,
    resting_until: Mutex<HashMap<StorageId, Instant>>,
}

/// The right to assemble one final.
pub(super) struct Turn {
    assemblies: Arc<Assemblies>,
    caller: String,
}

/// Whose share a final counts against, as [`crate::records::chores::take_final`] sees it.
pub(super) fn caller_of(whole: &Upload) -> String {
    whole.caller.clone().unwrap_or_else(|| whole.owner.to_string())
}

fn free(turns_by_caller: &HashMap<String, usize>) -> usize {
    MOST_ASSEMBLIES - turns_by_caller.values().sum::<usize>()
}

impl Assemblies {
    pub(super) fn try_turn(self: &Arc<Self>, caller: &str) -> Option<Turn> {
        let mut turns = self.turns_by_caller.lock();
        let held = turns.get(caller).copied().unwrap_or(0);
        (held < free(&turns)).then(|| {
            turns.insert(caller.into(), held + 1);
            Turn { assemblies: self.clone(), caller: caller.into() }
        })
    }

    pub(super) async fn turn(self: &Arc<Self>, caller: &str) -> Turn {
        loop {
            let ended = self.turn_ended.notified();
            match self.try_turn(caller) {
                Some(turn) => return turn,
                None => ended.await,
            }
        }
    }

    pub(super) fn note_failure(&self, whole: StorageId, attempt: Duration) {
        let (now, mut resting_until) = (Instant::now(), self.resting_until.lock());
        resting_until.retain(|_, until| *until > now);
        resting_until.insert(whole, now + (attempt * REST_FACTOR).min(LONGEST_REST));
    }

    pub(super) fn is_resting(&self, whole: StorageId) -> bool {
        self.resting_until.lock().get(&whole).is_some_and(|until| *until > Instant::now())
    }

    /// The callers who would get no turn now. `None` if nobody would.
    pub(super) fn callers_at_their_share(&self) -> Option<Vec<String>> {
        let turns = self.turns_by_caller.lock();
        let free = free(&turns);
        let at_their_share = turns.iter().filter(|(_, held)| **held >= free);
        (free > 0).then(|| at_their_share.map(|(caller, _)| caller.clone()).collect())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut turns = self.assemblies.turns_by_caller.lock();
        if let Some(held @ 2..) = turns.remove(&self.caller) {
            turns.insert(std::mem::take(&mut self.caller), held - 1);
        }
        self.assemblies.turn_ended.notify_waiters();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn all_turns(assemblies: &Arc<Assemblies>, caller: &str) -> Vec<Turn> {
        std::iter::from_fn(|| assemblies.try_turn(caller)).collect()
    }

    #[test]
    fn each_greedy_caller_leaves_half_for_the_next() {
        let assemblies = Arc::default();
        let mut held = Vec::from(["a", "b"].map(|caller| all_turns(&assemblies, caller)));
        let mut at_their_share = assemblies.callers_at_their_share().unwrap();
        at_their_share.sort();
        assert_eq!(at_their_share, ["a", "b"]);

        held.extend(["c", "d", "e", "f"].map(|caller| all_turns(&assemblies, caller)));
        assert_eq!(held.iter().map(Vec::len).collect::<Vec<_>>(), [8, 4, 2, 1, 1, 0]);
        assert_eq!(assemblies.callers_at_their_share(), None);

        drop(held);
        assert!(assemblies.turns_by_caller.lock().is_empty());
    }

    #[test]
    fn only_a_final_whose_failure_took_time_rests() {
        let (assemblies, [slow, quick]) = (Assemblies::default(), [(); 2].map(|()| StorageId::random()));
        assemblies.note_failure(slow, Duration::from_secs(600));
        assemblies.note_failure(quick, Duration::ZERO);
        assert!(assemblies.is_resting(slow));
        assert!(!assemblies.is_resting(quick));
    }

    #[test]
    fn a_turn_that_ends_lets_a_waiting_caller_in() {
        let assemblies = Arc::default();
        let mut held = all_turns(&assemblies, "a");
        let mut waiting = Box::pin(assemblies.turn("a"));
        assert!((&mut waiting).now_or_never().is_none());
        held.pop();
        assert!(waiting.now_or_never().is_some());
    }
}

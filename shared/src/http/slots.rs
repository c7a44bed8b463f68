//! Sharing a listener's connections among callers.
//!
//! Each connection has a slot, and so has each further request that runs on it at the same time.
//! A request is served in full only in a regular slot. While those last, anyone may have any number.
//! After that a newcomer starts in a spare slot, and gets a regular one from the connection that has
//! been idle longest, or else from the caller who has the most.

use std::{
    collections::{BTreeSet, HashMap},
    time::{Duration, Instant},
};

use tokio_util::sync::CancellationToken;

use super::{caller::Caller, capacity::Capacity};

/// A spare connection gets this long to send its request, however many others wait to be accepted.
const SPARE_PATIENCE: Duration = Duration::from_millis(250);

/// Rises with each new slot.
pub(super) type SlotId = u64;

/// In the order in which slots are taken away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Activity {
    Closing,
    /// Between requests.
    Idle,
    /// New, and seen to be slow with its first request.
    Silent,
    AwaitingHead,
    /// A write under way, or any reply on its way out.
    Transferring,
    /// A HEAD or GET that waits for us. Cutting a HEAD could make its client start from nothing.
    Answering,
}

/// The two ways to end a connection.
#[derive(Clone, Default)]
pub(super) struct Signals {
    /// Finish the requests under way, then close.
    pub(super) leave: CancellationToken,
    /// Close at once.
    pub(super) cut: CancellationToken,
}

struct Slot {
    caller: Caller,
    activity: Activity,
    is_regular: bool,
    opened_at: Instant,
    changed_at: Instant,
    signals: Signals,
}

pub(super) struct Slots {
    capacity: Capacity,
    slots: HashMap<SlotId, Slot>,
    last_id: SlotId,
    // The rest are indexes of `slots`, kept by `insert` and `remove`.
    spare: BTreeSet<SlotId>,
    idle: BTreeSet<(Instant, SlotId)>,
    regular_by_caller: HashMap<Caller, usize>,
}

impl Slots {
    pub(super) fn new(capacity: Capacity) -> Self {
        Self {
            capacity,
            slots: HashMap::new(),
            last_id: 0,
            spare: BTreeSet::new(),
            idle: BTreeSet::new(),
            regular_by_caller: HashMap::new(),
        }
    }

    pub(super) fn open(&mut self, caller: Caller, signals: Signals) -> SlotId {
        let (is_regular, now) = (self.make_room(), Instant::now());
        let activity = Activity::AwaitingHead;
        self.last_id += 1;
        self.insert(
            self.last_id,
            Slot { caller, activity, is_regular, opened_at: now, changed_at: now, signals },
        );
        self.last_id
    }

    /// Begins a request, and says whether it has a regular slot.
    pub(super) fn admit(
        &mut self,
        id: SlotId,
        caller: Caller,
        activity: Activity,
        may_displace: bool,
    ) -> bool {
        let Some(was_regular) = self.slots.get(&id).map(|slot| slot.is_regular) else { return false };
        let is_regular = was_regular || self.make_room() || (may_displace && self.displace_for(caller));
        self.update(id, |slot| {
            slot.caller = caller;
            slot.activity = activity;
            slot.is_regular = is_regular;
        });
        is_regular
    }

    pub(super) fn note(&mut self, id: SlotId, activity: Activity) {
        self.update(id, |slot| {
            slot.activity = activity;
            slot.is_regular &= activity != Activity::Closing;
        });
        self.promote();
    }

    pub(super) fn release(&mut self, id: SlotId) {
        self.remove(id);
        self.promote();
    }

    /// Cuts spare connections while there are too many, so that silent ones keep nobody out.
    /// Says whether another may be accepted.
    pub(super) fn trim(&mut self, now: Instant) -> bool {
        while self.slots.len() > self.capacity.total() {
            let Some(id) = self.least_needed_spare(now) else { return false };
            self.cut(id);
        }
        true
    }

    /// The oldest of the caller who has the most.
    fn least_needed_spare(&self, now: Instant) -> Option<SlotId> {
        let candidates = || self.spare.iter().filter(|id| self.slots[id].activity != Activity::Answering);
        let mut counts = HashMap::<Caller, usize>::new();
        for id in candidates() {
            *counts.entry(self.slots[id].caller).or_default() += 1;
        }
        let most = counts.values().max()?;
        let oldest = *candidates().find(|id| counts[&self.slots[id].caller] == *most)?;
        let slot = &self.slots[&oldest];
        // A thousand more of a crowd may wait to be accepted, ahead of a probe.
        let is_in_silent_crowd = slot.activity == Activity::Silent && *most > self.capacity.spare / 2;
        (is_in_silent_crowd || now >= slot.opened_at + SPARE_PATIENCE).then_some(oldest)
    }

    fn has_room(&self) -> bool {
        self.slots.len() - self.spare.len() < self.capacity.regular
    }

    /// Whether a regular slot is free, if need be by sending an idle connection away.
    fn make_room(&mut self) -> bool {
        if !self.has_room()
            && let Some(&(_, id)) = self.idle.first()
        {
            self.update(id, |slot| {
                slot.signals.leave.cancel();
                slot.activity = Activity::Closing;
                slot.is_regular = false;
            });
        }
        self.has_room()
    }

    /// Frees a slot of the caller who has the most, unless the two would only change roles.
    fn displace_for(&mut self, newcomer: Caller) -> bool {
        let own = self.regular_by_caller.get(&newcomer).copied().unwrap_or(0);
        let greatest = self.regular_by_caller.iter().max_by_key(|(_, count)| **count);
        let Some((&greatest, _)) = greatest.filter(|(_, count)| **count > own + 1) else { return false };
        let theirs = self.slots.iter().filter(|(_, slot)| slot.is_regular && slot.caller == greatest);
        // The youngest has the least work to lose.
        let youngest = theirs.min_by_key(|(_, slot)| (slot.activity, std::cmp::Reverse(slot.changed_at)));
        let Some((&id, _)) = youngest else { return false };
        self.cut(id);
        true
    }

    /// Gives a free regular slot to the new connection that has waited longest.
    fn promote(&mut self) {
        let is_waiting =
            |id: &&SlotId| matches!(self.slots[id].activity, Activity::Silent | Activity::AwaitingHead);
        if self.has_room()
            && let Some(&id) = self.spare.iter().find(is_waiting)
        {
            self.update(id, |slot| slot.is_regular = true);
        }
    }

    fn cut(&mut self, id: SlotId) {
        if let Some(slot) = self.remove(id) {
            slot.signals.cut.cancel();
            super::metrics::HTTP.cut.inc();
        }
    }

    /// Does nothing to a slot that has been cut.
    fn update(&mut self, id: SlotId, change: impl FnOnce(&mut Slot)) {
        if let Some(mut slot) = self.remove(id) {
            change(&mut slot);
            slot.changed_at = Instant::now();
            self.insert(id, slot);
        }
    }

    fn insert(&mut self, id: SlotId, slot: Slot) {
        if slot.is_regular {
            *self.regular_by_caller.entry(slot.caller).or_default() += 1;
            if slot.activity == Activity::Idle {
                self.idle.insert((slot.changed_at, id));
            }
        } else {
            self.spare.insert(id);
        }
        self.slots.insert(id, slot);
    }

    fn remove(&mut self, id: SlotId) -> Option<Slot> {
        let slot = self.slots.remove(&id)?;
        self.spare.remove(&id);
        self.idle.remove(&(slot.changed_at, id));
        if slot.is_regular
            && let Some(count) = self.regular_by_caller.get_mut(&slot.caller)
        {
            *count -= 1;
            if *count == 0 {
                self.regular_by_caller.remove(&slot.caller);
            }
        }
        Some(slot)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::{Activity::*, *};

    const CAPACITY: Capacity = Capacity { regular: 4, spare: 2 };

    fn caller(number: u8) -> Caller {
        Caller::at([192, 0, 2, number].into())
    }

    /// A new connection with a request, if that is admitted.
    fn ask(slots: &mut Slots, number: u8, activity: Activity) -> Option<(SlotId, Signals)> {
        let signals = Signals::default();
        let id = slots.open(caller(number), signals.clone());
        if slots.admit(id, caller(number), activity, true) {
            return Some((id, signals));
        }
        slots.release(id);
        None
    }

    #[test]
    fn one_caller_may_have_all_until_another_comes_and_then_has_half() {
        let mut slots = Slots::new(CAPACITY);
        let first = [Transferring, Answering, Transferring, Answering]
            .map(|activity| ask(&mut slots, 1, activity).unwrap().1);
        assert!(ask(&mut slots, 1, Transferring).is_none());

        let admitted = [(); 3].map(|()| ask(&mut slots, 2, Transferring).is_some());

        assert_eq!(admitted, [true, true, false]);
        assert_eq!(first.map(|signals| signals.cut.is_cancelled()), [true, false, true, false]);
    }

    #[test]
    fn the_longest_idle_goes_before_anyone_is_cut() {
        let mut slots = Slots::new(CAPACITY);
        let held = [(); 4].map(|()| ask(&mut slots, 1, Transferring).unwrap());
        slots.note(held[1].0, Idle);
        slots.note(held[2].0, Idle);

        assert!(ask(&mut slots, 2, Transferring).is_some());

        assert!(held.iter().all(|(_, signals)| !signals.cut.is_cancelled()));
        assert_eq!(held.map(|(_, signals)| signals.leave.is_cancelled()), [false, true, false, false]);
    }

    #[test]
    fn surplus_connections_are_cut_from_the_greatest_caller_once_they_have_had_time() {
        let (mut slots, start) = (Slots::new(CAPACITY), Instant::now());
        let opened = [1, 1, 1, 1, 2, 1, 1].map(|number| {
            let signals = Signals::default();
            slots.open(caller(number), signals.clone());
            signals
        });

        assert!(!slots.trim(start));
        assert!(slots.trim(Instant::now() + SPARE_PATIENCE));

        let cut: Vec<_> = (0..opened.len()).filter(|&index| opened[index].cut.is_cancelled()).collect();
        assert_eq!(cut, [5]);
    }

    #[test]
    fn only_a_silent_connection_in_a_crowd_is_cut_early() {
        for (spares, is_cut) in [([1, 1, 1], true), ([1, 2, 3], false)] {
            let (mut slots, start) = (Slots::new(CAPACITY), Instant::now());
            let _regular = [(); 4].map(|()| ask(&mut slots, 1, Transferring));
            let ids = spares.map(|number| slots.open(caller(number), Signals::default()));
            assert!(!slots.trim(start));

            slots.note(ids[0], Silent);

            assert_eq!(slots.trim(start), is_cut);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_limit_holds_and_no_slot_is_lost(steps in vec((0..7u8, 0..3u8, any::<u64>()), 0..80)) {
            let mut slots = Slots::new(CAPACITY);
            for (step, number, pick) in steps {
                let id = pick % (slots.last_id + 1);
                match step {
                    0 | 1 => _ = slots.open(caller(number), Signals::default()),
                    2 => _ = slots.admit(id, caller(number), Transferring, true),
                    3 => slots.note(id, Idle),
                    4 => slots.note(id, Closing),
                    5 => slots.release(id),
                    _ => prop_assert!(slots.trim(Instant::now() + SPARE_PATIENCE)),
                }
                let regular = slots.slots.values().filter(|slot| slot.is_regular).count();
                prop_assert!(regular <= CAPACITY.regular);
                prop_assert_eq!(slots.regular_by_caller.values().sum::<usize>(), regular);
                prop_assert_eq!(slots.spare.len(), slots.slots.len() - regular);
            }
            (0..=slots.last_id).for_each(|id| slots.release(id));
            prop_assert!(slots.idle.is_empty() && slots.spare.is_empty() && slots.regular_by_caller.is_empty());
        }
    }
}

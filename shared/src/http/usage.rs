//! What a connection is doing: its requests under way, their slots, and since when it is quiet.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{sync::Notify, time::Instant};

use super::{
    caller::Caller,
    slots::{Activity, Signals, SlotId, Slots},
};

pub(super) struct Usage {
    pub(super) signals: Signals,
    /// Locked after `state`, never before.
    slots: Arc<Mutex<Slots>>,
    state: Mutex<State>,
    changed: Notify,
}

struct State {
    /// The connection's slot, while no request has it.
    unused_slot: Option<SlotId>,
    requests_begun: u64,
    requests_under_way: usize,
    is_write_blocked: bool,
    last_active: Instant,
}

impl Usage {
    pub(super) fn new(slots: Arc<Mutex<Slots>>, peer: Caller, signals: Signals) -> Arc<Self> {
        let state = State {
            unused_slot: Some(slots.lock().open(peer, signals.clone())),
            requests_begun: 0,
            requests_under_way: 0,
            is_write_blocked: false,
            last_active: Instant::now(),
        };
        Arc::new(Self { signals, slots, state: Mutex::new(state), changed: Notify::new() })
    }

    /// With `may_displace`, another caller's connection may be cut to make room for the request.
    pub(super) fn begin_request(
        self: &Arc<Self>,
        caller: Caller,
        activity: Activity,
        may_displace: bool,
    ) -> Arc<RequestGuard> {
        let mut state = self.state.lock();
        state.requests_begun += 1;
        state.requests_under_way += 1;
        let mut slots = self.slots.lock();
        let slot = state.unused_slot.take().unwrap_or_else(|| slots.open(caller, self.signals.clone()));
        let is_overloaded = !slots.admit(slot, caller, activity, may_displace);
        self.changed.notify_waiters();
        Arc::new(RequestGuard { usage: self.clone(), slot, is_overloaded })
    }

    fn end_request(&self, slot: SlotId) {
        let mut state = self.state.lock();
        state.requests_under_way -= 1;
        if state.requests_under_way > 0 {
            return self.slots.lock().release(slot);
        }
        let activity = if self.signals.leave.is_cancelled() { Activity::Closing } else { Activity::Idle };
        self.slots.lock().note(slot, activity);
        state.unused_slot = Some(slot);
        state.last_active = Instant::now();
        self.changed.notify_waiters();
    }

    pub(super) fn note_head_begun(&self) {
        self.note_between_requests(Activity::AwaitingHead);
    }

    pub(super) fn note_if_silent(&self) {
        let state = self.state.lock();
        if let Some(slot) = state.unused_slot.filter(|_| state.requests_begun == 0) {
            self.slots.lock().note(slot, Activity::Silent);
        }
    }

    /// The connection closes once its requests have ended.
    pub(super) fn leave(&self) {
        self.signals.leave.cancel();
        self.note_between_requests(Activity::Closing);
    }

    fn note_between_requests(&self, activity: Activity) {
        let state = self.state.lock();
        if let Some(slot) = state.unused_slot {
            self.slots.lock().note(slot, activity);
        }
    }

    pub(super) fn note_write_blocked(&self, is_blocked: bool) {
        let mut state = self.state.lock();
        state.is_write_blocked = is_blocked;
        state.last_active = Instant::now();
        if state.requests_under_way == 0 {
            self.changed.notify_waiters();
        }
    }

    /// Waits for a request that begins after this call.
    pub(super) fn next_request(&self) -> impl Future<Output = ()> {
        let begun = self.state.lock().requests_begun;
        async move {
            loop {
                let changed = self.changed.notified();
                if self.state.lock().requests_begun > begun {
                    return;
                }
                changed.await;
            }
        }
    }

    /// Waits until for all of `period` there has been no request, and nothing left to send.
    pub(super) async fn quiet_for(&self, period: Duration) {
        loop {
            let changed = self.changed.notified();
            match self.quiet_since() {
                Some(since) if since.elapsed() >= period => return,
                Some(since) => tokio::time::sleep_until(since + period).await,
                None => changed.await,
            }
        }
    }

    fn quiet_since(&self) -> Option<Instant> {
        let state = self.state.lock();
        (state.requests_under_way == 0 && !state.is_write_blocked).then_some(state.last_active)
    }
}

impl Drop for Usage {
    fn drop(&mut self) {
        if let Some(slot) = self.state.get_mut().unused_slot {
            self.slots.lock().release(slot);
        }
    }
}

/// A request is under way for as long as this lives.
pub(super) struct RequestGuard {
    usage: Arc<Usage>,
    slot: SlotId,
    /// It has only a spare slot.
    pub(super) is_overloaded: bool,
}

impl RequestGuard {
    pub(super) fn note_answered(&self) {
        self.usage.slots.lock().note(self.slot, Activity::Transferring);
    }
}

impl Drop for RequestGuard {
    fn drop(&mut self) {
        self.usage.end_request(self.slot);
    }
}

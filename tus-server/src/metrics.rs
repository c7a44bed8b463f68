//! What the tus server shows on `/metrics`, beside the figures of every binary.

use std::sync::LazyLock;

use accession_shared::metrics::{Counter, Gauge, register, register_each};

pub(crate) static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let events = ["created", "finished", "claimed", "terminated", "expired", "failed"];
    let [created, finished, claimed, terminated, expired, failed] =
        register_each("uploads", "What has happened to uploads", "event", events);
    let help = "Uploads that the background work should have seen to a minute ago";
    let [overdue_expiry, overdue_sweep] = register_each("uploads_overdue", help, "work", ["expiry", "sweep"]);
    Metrics {
        created,
        finished,
        claimed,
        terminated,
        expired,
        failed,
        overdue_expiry,
        overdue_sweep,
        hook_backlog: register("hook_backlog", "Stored events that the hook receiver has not acknowledged"),
        hook_set_aside: register("hook_set_aside", "Stored events that have used up their tries"),
        hook_failures: register("hook_failures", "Hook requests that failed"),
    }
});

pub(crate) struct Metrics {
    pub(crate) created: Counter,
    pub(crate) finished: Counter,
    pub(crate) claimed: Counter,
    pub(crate) terminated: Counter,
    pub(crate) expired: Counter,
    pub(crate) failed: Counter,
    pub(crate) overdue_expiry: Gauge,
    pub(crate) overdue_sweep: Gauge,
    pub(crate) hook_backlog: Gauge,
    pub(crate) hook_set_aside: Gauge,
    pub(crate) hook_failures: Counter,
}

//! Figures for Prometheus. Label values come from fixed lists, never from a request's text.

use std::{sync::LazyLock, time::Instant};

use parking_lot::Mutex;
pub use prometheus_client::metrics::{counter::Counter, gauge::Gauge};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        family::Family,
        histogram::{Histogram, exponential_buckets},
        info::Info,
    },
    registry::{Metric, Registry},
};

pub(crate) const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) type ByLabel<M> = Family<[(&'static str, &'static str); 1], M>;

static REGISTRY: LazyLock<Mutex<Registry>> = LazyLock::new(|| {
    let mut registry = Registry::with_prefix("accession");
    registry.register("build", "The program's version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    Mutex::new(registry)
});

pub fn register<M: Metric + Clone + Default>(name: &str, help: &str) -> M {
    register_as(name, help, M::default())
}

/// One series for each value of `label`. They start at zero, so that an alert sees the first event.
pub fn register_each<M: Metric + Clone + Default, const N: usize>(
    name: &str,
    help: &str,
    label: &'static str,
    values: [&'static str; N],
) -> [M; N]
where
    ByLabel<M>: Metric,
{
    let family: ByLabel<M> = register(name, help);
    values.map(|value| family.get_or_create_owned(&[(label, value)]))
}

pub(crate) fn register_as<M: Metric + Clone>(name: &str, help: &str, metric: M) -> M {
    REGISTRY.lock().register(name, help, metric.clone());
    metric
}

pub(crate) fn render() -> String {
    let mut text = String::new();
    encode(&mut text, &REGISTRY.lock()).expect("a string takes any text");
    text
}

pub(crate) static SHARED: LazyLock<Shared> = LazyLock::new(|| Shared {
    received_bytes: register("received_bytes", "Bytes of files taken for storing"),
    sent_bytes: register("sent_bytes", "Bytes of stored files sent in downloads"),
    writers: register("writers", "Files being written"),
    storage: Timings::new("storage", &["read", "write", "sync", "inspect", "delete", "multipart"]),
    storage_losses: register("storage_losses", "Times that storage lacked bytes which it had taken"),
    damaged_transfers: register(
        "damaged_transfers",
        "Times that bytes to or from storage failed their checksum",
    ),
    database: Timings::new("database", &["acquire", "statement"]),
    chore_failures: register("chore_failures", "Failed rounds of background work"),
});

pub(crate) struct Shared {
    pub(crate) received_bytes: Counter,
    pub(crate) sent_bytes: Counter,
    pub(crate) writers: Gauge,
    pub(crate) storage: Timings,
    pub(crate) storage_losses: Counter,
    pub(crate) damaged_transfers: Counter,
    pub(crate) database: Timings,
    pub(crate) chore_failures: ByLabel<Counter>,
}

/// How long the calls to something take, and how many fail.
pub(crate) struct Timings {
    seconds: ByLabel<Histogram>,
    failures: ByLabel<Counter>,
}

impl Timings {
    fn new(subject: &str, operations: &[&'static str]) -> Self {
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(0.000_25, 4.0, 10));
        let (name, help) = (format!("{subject}_seconds"), format!("Time for a call to {subject}"));
        let seconds = register_as(&name, &help, Family::new_with_constructor(histogram));
        let failures: ByLabel<Counter> =
            register(&format!("{subject}_failures"), &format!("Failed calls to {subject}"));
        operations.iter().for_each(|operation| drop(failures.get_or_create(&[("operation", operation)])));
        Self { seconds, failures }
    }

    pub(crate) fn note(&self, operation: &'static str, started: Instant, has_failed: bool) {
        let labels = [("operation", operation)];
        self.seconds.get_or_create(&labels).observe(started.elapsed().as_secs_f64());
        if has_failed {
            self.failures.get_or_create(&labels).inc();
        }
    }
}

/// Counts in a gauge for as long as it lives.
pub(crate) struct Counted(&'static Gauge);

impl Counted {
    pub(crate) fn new(gauge: &'static Gauge) -> Self {
        gauge.inc();
        Self(gauge)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

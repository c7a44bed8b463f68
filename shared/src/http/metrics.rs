//! Counting requests, and answering `/metrics`.

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use futures_util::future::join_all;
use http::{Method, StatusCode, header};
use prometheus_client::{
    encoding::EncodeLabelSet,
    metrics::{
        family::Family,
        histogram::{Histogram, exponential_buckets},
    },
};

use super::{Response, Service, SetHeader, body};
use crate::{
    Platform,
    metrics::{self, Counter, Gauge, register, register_as},
};

/// Without its database, a service still shows all else in time for the scrape.
const MEASURE_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) static HTTP: LazyLock<Http> = LazyLock::new(|| Http {
    requests: register("http_requests", "Requests answered"),
    seconds: register_as(
        "http_request_seconds",
        "Time from a request's head to its reply's head",
        Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 4.0, 11))),
    ),
    under_way: register("http_requests_under_way", "Requests not answered yet"),
    connections: register("http_connections", "Open connections"),
    connection_limit: register("http_connection_limit", "Connections that are served at once"),
    cut: register("http_connections_cut", "Connections cut to make room for others"),
    memory_budget: register("memory_budget_bytes", "The value of --memory-budget"),
    memory_used: register("memory_used_bytes", "The part of the budget in use"),
});

pub(super) struct Http {
    requests: Family<Outcome, Counter>,
    seconds: Family<Kind, Histogram>,
    pub(super) under_way: Gauge,
    pub(super) connections: Gauge,
    pub(super) connection_limit: Gauge,
    pub(super) cut: Counter,
    memory_budget: Gauge,
    memory_used: Gauge,
}

type Kind = [(&'static str, &'static str); 2];

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Outcome {
    service: &'static str,
    method: &'static str,
    status: u16,
}

pub(super) fn note(service: &'static str, method: &Method, status: StatusCode, taken: Duration) {
    let known = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    let method = known.into_iter().find(|known| method == known).unwrap_or("other");
    HTTP.requests.get_or_create(&Outcome { service, method, status: status.as_u16() }).inc();
    HTTP.seconds.get_or_create(&[("service", service), ("method", method)]).observe(taken.as_secs_f64());
}

pub(super) async fn respond(platform: &Platform, services: &[Arc<dyn Service>]) -> Response {
    let measured = join_all(services.iter().map(|service| service.measure()));
    let _ = tokio::time::timeout(MEASURE_TIMEOUT, measured).await;
    HTTP.memory_budget.set(platform.memory.total() as i64);
    HTTP.memory_used.set(platform.memory.used() as i64);
    let mut response = Response::new(body(metrics::render()));
    response.set(header::CONTENT_TYPE, metrics::MEDIA_TYPE);
    response
}

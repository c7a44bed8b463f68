//! Asking the external sources, as politely as each asks to be asked.

use std::{
    collections::HashMap,
    time::{Duration, SystemTime},
};

use accession_shared::{error_chain, http::client_text};
use http::{StatusCode, header};
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::{
    config::Config,
    error::{ApiError, Result},
    import::sources::{Entry, Found, Question, Service, Source},
    model::{Listing, Page},
};

const TIMEOUT: Duration = Duration::from_secs(20);
/// The longest that a request waits for its turn, or for the end of a `Retry-After`.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// The longest that we keep away from a source, whatever it asks.
const LONGEST_REST: Duration = Duration::from_secs(600);
const ATTEMPTS: usize = 3;
const LARGEST_ANSWER: usize = 32 << 20;

pub(crate) struct Sources {
    http: reqwest::Client,
    /// When each may next be asked.
    turns: Mutex<HashMap<&'static str, Instant>>,
}

fn failure(source: &dyn Source, cause: impl std::fmt::Display) -> ApiError {
    ApiError::Upstream(format!("the external source {} failed: {cause}", source.name()))
}

fn service<'a>(config: &'a Config, source: &dyn Source) -> Service<'a> {
    Service { url: &config.external_sources[source.name()].url, contact: config.contact_email.as_deref() }
}

impl Sources {
    pub(crate) fn new(config: &Config) -> anyhow::Result<Self> {
        let agent = super::user_agent(config.contact_email.as_deref());
        Ok(Self {
            http: reqwest::Client::builder().user_agent(agent).timeout(TIMEOUT).build()?,
            turns: Mutex::default(),
        })
    }

    pub(crate) async fn entry(
        &self,
        config: &Config,
        source: &'static dyn Source,
        pasted: &str,
    ) -> Result<Option<Entry>> {
        let Some(id) = source.identifier(pasted) else { return Ok(None) };
        let found = self.ask(config, source, source.look_up(&service(config, source), &[id])).await?;
        Ok(found.and_then(|found| found.entries.into_iter().next()))
    }

    /// A query that is an identifier finds just that entry, if there is one.
    pub(crate) async fn search(
        &self,
        config: &Config,
        source: &'static dyn Source,
        query: &str,
        page: Page,
    ) -> Result<Listing<Entry>> {
        match self.entry(config, source, query).await? {
            Some(entry) => return Ok(page.of(vec![entry])),
            None if !query.contains(char::is_alphanumeric) => return Ok(page.of(Vec::new())),
            None => {}
        }
        // Beyond its reach a service answers with an error, so there only the total is asked for.
        let (service, reach) = (service(config, source), source.reach() / page.size * page.size);
        let is_in_reach = page.number * page.size < reach;
        let question = if is_in_reach {
            source.search(&service, query, page.number, page.size)
        } else {
            source.search(&service, query, 0, 1)
        };
        let found = self
            .ask(config, source, question)
            .await?
            .ok_or_else(|| failure(source, "it answered 404 to a search"))?;
        let entries = match (is_in_reach, &*found.ids) {
            (false, _) => Vec::new(),
            (true, []) => found.entries,
            (true, ids) => {
                let mut entries = self
                    .ask(config, source, source.look_up(&service, ids))
                    .await?
                    .unwrap_or_default()
                    .entries;
                entries.sort_by_key(|entry| ids.iter().position(|id| *id == entry.id));
                entries
            }
        };
        Ok(Listing { entries, total: found.total.min(reach) })
    }

    /// `None` if the source does not have it.
    async fn ask(
        &self,
        config: &Config,
        source: &'static dyn Source,
        question: Question,
    ) -> Result<Option<Found>> {
        let unreachable = |error: reqwest::Error| {
            let cause = if error.is_timeout() {
                "it did not answer in time"
            } else {
                "it cannot be reached, or broke off"
            };
            tracing::warn!(
                source = source.name(),
                error = error_chain(&error.without_url()),
                "cannot ask an external source"
            );
            failure(source, cause)
        };
        for _ in 0..ATTEMPTS {
            tokio::time::sleep_until(
                self.take_turn(source, config.external_sources[source.name()].interval)?,
            )
            .await;
            let mut response = self
                .http
                .get(question.url.clone())
                .header(header::ACCEPT, question.accept)
                .send()
                .await
                .map_err(unreachable)?;
            match (response.status(), retry_after(&response)) {
                (StatusCode::OK, _) => {}
                // ORCID answers 409 for a record that is deactivated or locked.
                (StatusCode::NOT_FOUND | StatusCode::GONE | StatusCode::CONFLICT, _) => return Ok(None),
                (StatusCode::TOO_MANY_REQUESTS, rest) | (StatusCode::SERVICE_UNAVAILABLE, rest @ Some(_)) => {
                    let until = Instant::now() + rest.unwrap_or(Duration::from_secs(1)).min(LONGEST_REST);
                    self.turns.lock().entry(source.name()).and_modify(|turn| *turn = until.max(*turn));
                    continue;
                }
                (status, _) => return Err(failure(source, format_args!("it answered {status}"))),
            }
            let mut answer = Vec::new();
            while let Some(chunk) = response.chunk().await.map_err(unreachable)? {
                answer.extend_from_slice(&chunk);
                if answer.len() > LARGEST_ANSWER {
                    return Err(failure(
                        source,
                        format_args!("its answer is larger than {LARGEST_ANSWER} bytes"),
                    ));
                }
            }
            let read = tokio::task::spawn_blocking(move || {
                source.read(client_text(&answer).trim_start_matches('\u{feff}'))
            })
            .await;
            let found = read.map_err(|error| error.to_string()).flatten();
            return found
                .map(Some)
                .map_err(|cause| failure(source, format_args!("its answer is unreadable: {cause}")));
        }
        Err(failure(source, "it keeps answering that there are too many requests (429); try again later"))
    }

    fn take_turn(&self, source: &dyn Source, interval: Duration) -> Result<Instant> {
        let (mut turns, now) = (self.turns.lock(), Instant::now());
        let next = turns.entry(source.name()).or_insert(now);
        let turn = now.max(*next);
        if turn - now > LONGEST_WAIT {
            return Err(failure(
                source,
                format_args!(
                    "it limits the rate of requests (429); try again in {} s",
                    (turn - now).as_secs() + 1
                ),
            ));
        }
        *next = turn + interval;
        Ok(turn)
    }
}

fn retry_after(response: &reqwest::Response) -> Option<Duration> {
    let text = response.headers().get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let until =
        || Some(httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default());
    text.parse().ok().map(Duration::from_secs).or_else(until)
}

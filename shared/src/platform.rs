//! What one process sets up once, whichever services it runs.

mod storage;

use std::{
    fs,
    path::Path,
    process::ExitCode,
    sync::{Arc, LazyLock},
    time::Duration,
};

use anyhow::Context;
use tokio::sync::Notify;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tracing::Instrument;

use crate::{
    MemoryBudget,
    files::{self, Access},
    http::RequestId,
    metrics::SHARED,
    settings::{Secret, Settings},
    storage::Storage,
    telemetry,
    token::TokenKey,
};

const SECRET_VARIABLE: &str = "ACCESSION_SECRET";
/// In runs of a task. An upload's run copies up to a megabyte, and at the usual 61 a short request
/// would wait tens of milliseconds to be noticed.
const POLL_SOCKETS_EVERY: u32 = 3;

/// What to do when `ACCESSION_SECRET` is not set.
#[derive(Clone, Copy)]
pub enum SecretSource {
    /// Run without tokens.
    Optional,
    /// Make one and keep it in the data dir.
    Generated,
}

pub struct Platform {
    pub settings: Settings,
    /// To be prepared once every service has looked at it.
    pub storage: Storage,
    pub memory: MemoryBudget,
    pub tokens: Option<TokenKey>,
    /// Cancelled when the process is asked to end.
    pub shutdown: CancellationToken,
    /// Work that a shutdown waits for.
    pub tasks: TaskTracker,
}

impl Platform {
    pub async fn open(settings: Settings, secret_source: SecretSource) -> anyhow::Result<Arc<Self>> {
        telemetry::start(&settings)?;
        LazyLock::force(&SHARED);
        let secret = match (Secret::from_env(SECRET_VARIABLE)?, secret_source) {
            (None, SecretSource::Generated) => Some(
                kept_secret(&settings.data_dir)
                    .with_context(|| format!("--data-dir {}", settings.data_dir.display()))?,
            ),
            (secret, _) => secret,
        };
        let tokens = secret.as_ref().map(TokenKey::new).transpose().context(SECRET_VARIABLE)?;

        let platform = Self {
            storage: Storage::named_by(&settings)?,
            memory: MemoryBudget::new(settings.memory_budget),
            tokens,
            shutdown: CancellationToken::new(),
            tasks: TaskTracker::new(),
            settings,
        };
        platform.keep_marker();
        Ok(Arc::new(platform))
    }

    /// Runs `work` as a task of its own: it goes on if its request is dropped, and shutdown waits for it.
    pub fn detach<F>(&self, work: F) -> tokio::task::JoinHandle<F::Output>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        self.tasks.spawn(RequestId::scope(RequestId::current(), work.in_current_span()))
    }

    /// Runs `chore` until shutdown: again at once if it says that more is due, else after a second
    /// or when `wake` is notified.
    pub fn repeat<S, F, E>(
        &self,
        name: &'static str,
        state: &Arc<S>,
        wake: Option<Arc<Notify>>,
        chore: fn(Arc<S>) -> F,
    ) where
        S: Send + Sync + 'static,
        F: Future<Output = Result<bool, E>> + Send + 'static,
        E: std::error::Error + 'static,
    {
        let (state, wake) = (state.clone(), wake.unwrap_or_default());
        let failures = SHARED.chore_failures.get_or_create_owned(&[("chore", name)]);
        tokio::spawn(self.shutdown.clone().run_until_cancelled_owned(async move {
            loop {
                match chore(state.clone()).await {
                    Ok(true) => continue,
                    Ok(false) => {}
                    Err(error) => {
                        failures.inc();
                        tracing::warn!(error = crate::error_chain(&error), "cannot {name}");
                    }
                }
                let _ = tokio::time::timeout(Duration::from_secs(1), wake.notified()).await;
            }
        }));
    }
}

/// Runs a binary's main future, and prints why it failed.
pub fn run(main: impl Future<Output = anyhow::Result<()>>) -> ExitCode {
    return_large_buffers();
    let outcome = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .event_interval(POLL_SOCKETS_EVERY)
        .build()
        .context("cannot start threads")
        .and_then(|runtime| {
            let outcome = runtime.block_on(main);
            // A write stuck on a dead disk must not keep the process alive.
            runtime.shutdown_background();
            outcome
        });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", crate::error_chain(error.as_ref()));
            ExitCode::FAILURE
        }
    }
}

/// After one large buffer is freed, glibc keeps all later ones in its per-thread arenas: each thread
/// that ever checked a password would hold 19 MiB. Fixed thresholds switch that off.
#[allow(unsafe_code)]
fn return_large_buffers() {
    // SAFETY: `mallopt` takes no pointers, and no other thread is running yet.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

fn kept_secret(data_dir: &Path) -> std::io::Result<Secret> {
    let path = data_dir.join("secret");
    if !path.exists() {
        files::create_data_dir(data_dir, true)?;
        let secret = format!("{}\n", hex::encode(rand::random::<[u8; 32]>()));
        files::create_whole(&path, secret.as_bytes(), Access::OWNER, true)?;
    }
    Ok(Secret::from(fs::read_to_string(path)?.trim_end()))
}

//! One connection, and the settings that statements on it rely on.

use std::time::{Duration, Instant};

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row, postgres::PgConnectOptions};

/// The driver sends these four at the start of a connection. A server takes them as the client's;
/// a pooler starts connections of its own, and applies them with `SET`.
const INTRODUCTION: &str = "SELECT current_setting('server_encoding') AS encoding, count(*) < 4 AS pooled
    FROM pg_settings
    WHERE name IN ('application_name', 'client_encoding', 'DateStyle', 'TimeZone') AND source = 'client'";

/// Why a server is of no use.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("it is a standby")]
    Standby,
    #[error("it is read-only (default_transaction_read_only is on)")]
    ReadOnly,
    #[error("the database's encoding is {0}, and must be UTF8")]
    Encoding(String),
    #[error("no answer within {0:?}")]
    Silent(Duration),
    #[error("its certificate failed the check against sslrootcert and sslmode: {0}")]
    Certificate(String),
    #[error("{}", crate::error_chain(.0))]
    Driver(sqlx::Error),
}

impl From<sqlx::Error> for Unusable {
    fn from(error: sqlx::Error) -> Self {
        let cause = match &error {
            sqlx::Error::Io(error) => error.get_ref().and_then(|cause| cause.downcast_ref()),
            _ => None,
        };
        match cause {
            Some(cause @ tokio_rustls::rustls::Error::InvalidCertificate(_)) => {
                Self::Certificate(cause.to_string())
            }
            _ => Self::Driver(error),
        }
    }
}

impl Unusable {
    /// The server is restarting or full, so it is worth waiting for.
    pub(super) fn is_transient(&self) -> bool {
        match self {
            Self::Driver(sqlx::Error::Io(error)) => error.kind() == std::io::ErrorKind::ConnectionRefused,
            Self::Driver(sqlx::Error::Database(said)) => said.is_transient_in_connect_phase(),
            Self::Silent(_) => true,
            _ => false,
        }
    }
}

/// What a pool asks of its connections.
#[derive(Clone, Copy)]
pub(super) struct Requirements {
    pub(super) writable: bool,
    pub(super) idle_transaction_limit: Duration,
}

pub(super) struct Link {
    pub(super) connection: PgConnection,
    /// A pooler is in between, and may give each transaction to another of its connections. Nothing may
    /// then outlast a transaction: no setting, no prepared statement and no lock.
    pub(super) pooled: bool,
    pub(super) checked_at: Instant,
    requirements: Requirements,
}

impl Link {
    pub(super) async fn open(
        options: &PgConnectOptions,
        requirements: Requirements,
    ) -> Result<Self, Unusable> {
        let mut connection = PgConnection::connect_with(options).await?;
        let row = first_row(&mut connection, INTRODUCTION.into()).await?;
        let encoding: String = row.try_get("encoding")?;
        if encoding != "UTF8" {
            return Err(Unusable::Encoding(encoding));
        }
        let mut link =
            Self { connection, pooled: row.try_get("pooled")?, checked_at: Instant::now(), requirements };
        link.check().await?;
        Ok(link)
    }

    /// Makes sure that the server answers and still meets the requirements, and renews the settings.
    pub(super) async fn check(&mut self) -> Result<(), Unusable> {
        // The reset lets a change of the server's own value through.
        self.configure(if self.pooled { "" } else { "RESET synchronous_commit" }).await
    }

    pub(super) async fn begin(&mut self, statement: &'static str) -> Result<(), Unusable> {
        match self.pooled {
            true => self.configure(statement).await,
            false => Ok(self.execute(statement).await?),
        }
    }

    pub(super) async fn execute(&mut self, statement: &'static str) -> sqlx::Result<()> {
        sqlx::raw_sql(statement).execute(&mut self.connection).await.map(drop)
    }

    /// Runs `first`, and in the same round trip applies the settings and asks for the server's role.
    async fn configure(&mut self, first: &str) -> Result<(), Unusable> {
        let (local, idle) = (self.pooled, self.requirements.idle_transaction_limit.as_millis());
        // Every value of `synchronous_commit` but `off` waits for the disk, and is the operator's choice.
        let statements = format!(
            "{first}; SELECT pg_is_in_recovery() AS standby,
                current_setting('default_transaction_read_only')::boolean AS read_only,
                set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), {local}),
                set_config('default_transaction_isolation', 'read committed', {local}),
                set_config('idle_in_transaction_session_timeout', '{idle}', {local}),
                set_config('lock_timeout', '10s', {local})"
        );
        let row = first_row(&mut self.connection, statements).await?;
        self.checked_at = Instant::now();
        match (self.requirements.writable, row.try_get("standby")?, row.try_get("read_only")?) {
            (true, true, _) => Err(Unusable::Standby),
            (true, _, true) => Err(Unusable::ReadOnly),
            _ => Ok(()),
        }
    }
}

/// By the simple protocol, which prepares nothing. The answer is read to its end.
async fn first_row(connection: &mut PgConnection, statements: String) -> sqlx::Result<sqlx::postgres::PgRow> {
    let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(connection).await?;
    rows.into_iter().next().ok_or(sqlx::Error::RowNotFound)
}

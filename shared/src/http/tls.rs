//! TLS for `--listen`, with a certificate that can be renewed while we serve.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, ensure};
use parking_lot::Mutex;
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        crypto::aws_lc_rs,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};

use crate::{error_chain, settings::Settings};

const RENEWAL_POLL: Duration = Duration::from_secs(2);

pub(super) struct Tls {
    certificate: PathBuf,
    key: PathBuf,
    acceptor: Mutex<TlsAcceptor>,
}

/// The two files' contents.
#[derive(PartialEq)]
struct Pem {
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Tls {
    /// `None` without `--tls-cert`.
    pub(super) fn start(settings: &Settings) -> anyhow::Result<Option<Arc<Self>>> {
        let Some((certificate, key)) = settings.tls_cert.clone().zip(settings.tls_key.clone()) else {
            return Ok(None);
        };
        let pem = Pem::read(&certificate, &key)?;
        let tls = Arc::new(Self { acceptor: Mutex::new(pem.acceptor()?), certificate, key });
        let watching = tls.clone();
        std::thread::Builder::new().name("tls".into()).spawn(move || watching.follow_renewals(pem))?;
        Ok(Some(tls))
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.acceptor.lock().clone()
    }

    /// Contents are compared, as a mounted secret changes by a link and may keep its times.
    fn follow_renewals(&self, mut last: Pem) {
        loop {
            std::thread::sleep(RENEWAL_POLL);
            let Some(pem) = Pem::read(&self.certificate, &self.key).ok().filter(|pem| *pem != last) else {
                continue;
            };
            match pem.acceptor() {
                Ok(acceptor) => {
                    *self.acceptor.lock() = acceptor;
                    tracing::info!("using the renewed certificate");
                }
                Err(error) => tracing::warn!(error = error_chain(error.as_ref()), "keeping the certificate"),
            }
            last = pem;
        }
    }
}

impl Pem {
    fn read(certificate: &Path, key: &Path) -> anyhow::Result<Self> {
        let read = |flag, path: &Path| {
            std::fs::read(path).with_context(|| format!("{flag}: cannot read {}", path.display()))
        };
        Ok(Self { certificate: read("--tls-cert", certificate)?, key: read("--tls-key", key)? })
    }

    fn acceptor(&self) -> anyhow::Result<TlsAcceptor> {
        let chain = CertificateDer::pem_slice_iter(without_mark(&self.certificate));
        let chain: Vec<_> = chain.collect::<Result<_, _>>().unwrap_or_default();
        ensure!(!chain.is_empty(), "--tls-cert: expected certificates in PEM form");
        // The parser's own message may quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(without_mark(&self.key)).ok();
        let key = key.context("--tls-key: expected a private key in PEM form, without a passphrase")?;
        let mut config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, key)
            .context("--tls-key does not fit the first certificate in --tls-cert, or is too weak")?;
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(Arc::new(config).into())
    }
}

/// Some editors begin a file with a byte order mark.
fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)
}

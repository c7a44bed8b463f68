//! Passwords and keys from the environment.

use std::fmt;

/// Text that is never printed.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// Reads the variable `name`, or the file that `<name>_FILE` points to.
    pub fn from_env(name: &str) -> anyhow::Result<Option<Self>> {
        let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
        match (set(name), set(&format!("{name}_FILE"))) {
            (Some(_), Some(_)) => anyhow::bail!("set {name} or {name}_FILE, not both"),
            (Some(value), None) => match value.into_string() {
                Ok(text) => Ok(Some(Self(text))),
                Err(_) => anyhow::bail!("{name} is not UTF-8 text"),
            },
            (None, Some(path)) => match std::fs::read_to_string(&path) {
                Ok(text) => Ok(Some(Self::from(text.trim_end_matches(['\r', '\n'])))),
                Err(error) => anyhow::bail!("{name}_FILE: cannot read {}: {error}", path.display()),
            },
            (None, None) => Ok(None),
        }
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("<secret>")
    }
}

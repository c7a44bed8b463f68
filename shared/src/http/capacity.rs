//! How many connections the process's file descriptors allow.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

const MOST_SPARE: usize = 512;
/// For databases, the pools of connections to storage and to hooks, and background work.
const MOST_RESERVED: usize = 512;
/// Its socket, and its file or its connection to S3.
const DESCRIPTORS_PER_CONNECTION: usize = 2;

/// One listener's connections.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Capacity {
    /// Those that are served in full.
    pub(super) regular: usize,
    /// Those taken beyond, to answer probes and HEAD and to refuse the rest.
    pub(super) spare: usize,
}

impl Capacity {
    /// For `--listen`: `wanted` connections, or as many as the descriptors allow.
    pub(super) fn within(descriptors: usize, wanted: usize) -> Self {
        let reserved = (descriptors / 4).clamp(64, MOST_RESERVED);
        let available = descriptors.saturating_sub(reserved);
        let spare = (available / 8).clamp(4, MOST_SPARE);
        let internal = Self { regular: 0, spare }.internal().total();
        let regular = available.saturating_sub(spare + internal) / DESCRIPTORS_PER_CONNECTION;
        Self { regular: regular.clamp(1, wanted), spare }
    }

    /// For `--internal-listen`, whose requests are few and short, and open no file.
    pub(super) fn internal(self) -> Self {
        Self { regular: self.spare / 4, spare: self.spare / 4 }
    }

    pub(super) fn total(self) -> usize {
        self.regular + self.spare
    }

    /// The descriptors with which `within` grants all that is wanted.
    pub(super) fn descriptors_for(wanted: usize) -> usize {
        let full = Self { regular: wanted, spare: MOST_SPARE };
        wanted * DESCRIPTORS_PER_CONNECTION + full.spare + full.internal().total() + MOST_RESERVED
    }
}

/// Returns the limit in force. The usual soft limit of 1,024 is far below `--max-connections`.
pub(super) fn raise_descriptor_limit() -> usize {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    let current = getrlimit(Resource::Nofile).current;
    current.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn connections_and_their_files_leave_descriptors_over() {
        for descriptors in 128..20_000 {
            let capacity = Capacity::within(descriptors, 4096);
            let used = 2 * capacity.regular + capacity.spare + capacity.internal().total();
            assert!(used + 64 <= descriptors, "{capacity:?} with {descriptors}");
        }
    }

    #[test]
    fn the_advised_limit_is_enough() {
        for wanted in [1, 300, 4096, 1_000_000] {
            assert_eq!(Capacity::within(Capacity::descriptors_for(wanted), wanted).regular, wanted);
            assert_eq!(Capacity::within(usize::MAX, wanted).regular, wanted);
        }
    }
}

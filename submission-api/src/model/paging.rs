//! One page of a list.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Page {
    pub(crate) number: u64,
    pub(crate) size: u64,
    pub(crate) descending: bool,
}

pub(crate) struct Listing<T> {
    pub(crate) entries: Vec<T>,
    pub(crate) total: u64,
}

impl<T> Listing<T> {
    pub(crate) fn map<U>(self, convert: impl FnMut(T) -> U) -> Listing<U> {
        Listing { entries: self.entries.into_iter().map(convert).collect(), total: self.total }
    }
}

impl Page {
    pub(crate) fn first(size: u64) -> Self {
        Self { number: 0, size, descending: false }
    }

    /// The page's positions in the list's ascending order.
    pub(crate) fn window(self, total: u64) -> Range<u64> {
        let start = self.number.saturating_mul(self.size).min(total);
        let end = start.saturating_add(self.size).min(total);
        if self.descending { total - end..total - start } else { start..end }
    }

    /// `entries` are those of the window.
    pub(crate) fn listing<T>(self, mut entries: Vec<T>, total: u64) -> Listing<T> {
        if self.descending {
            entries.reverse();
        }
        Listing { entries, total }
    }

    pub(crate) fn of<T>(self, mut all: Vec<T>) -> Listing<T> {
        let total = all.len() as u64;
        let Range { start, end } = self.window(total);
        self.listing(all.drain(start as usize..end as usize).collect(), total)
    }
}

//! `page`, `size` and `sort`, and the links between pages.

use accession_shared::http::quote;
use serde_json::json;

use super::{call::Call, hal::Document};
use crate::{
    error::{Result, malformed},
    rules::limits::PAGE_SIZE,
    store::paging::Page,
};

pub(super) const USUAL_SIZE: u64 = 20;

impl Call {
    /// Every list has one stable order. `sort=id,desc` turns it round; other fields are ignored.
    pub(super) fn page(&self) -> Result<Page> {
        let number = |name: &str, least: u64| {
            let read = |text: &str| {
                let is_number = !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
                let number = is_number
                    .then(|| text.parse().unwrap_or(i32::MAX) as u64)
                    .filter(|number| *number >= least);
                number.ok_or_else(|| {
                    malformed(format!("{name} must be a whole number from {least} up, not {}", quote(text)))
                })
            };
            self.parameter(name).map(read).transpose()
        };
        let sort = self.parameter("sort").unwrap_or_default().to_lowercase();
        let descending = match sort.split_once(',') {
            None | Some((_, "asc")) => false,
            Some((field, "desc")) => field == "id",
            Some(_) => return Err(malformed("sort must be a field's name, then ,asc or ,desc")),
        };
        Ok(Page {
            number: number("page", 0)?.unwrap_or(0),
            size: number("size", 1)?.unwrap_or(USUAL_SIZE).min(PAGE_SIZE),
            descending,
        })
    }
}

/// A list's frame. Its links keep all of `query` but the page.
pub(super) fn frame(url: &str, query: &[(String, String)], page: Page, total: u64) -> Document {
    let at = |number: u64| {
        let mut pairs = url::form_urlencoded::Serializer::new(String::new());
        pairs.extend_pairs(query.iter().filter(|(name, _)| name != "page" && name != "size"));
        format!(
            "{url}?{}",
            pairs
                .append_pair("page", &number.to_string())
                .append_pair("size", &page.size.to_string())
                .finish()
        )
    };
    let pages = total.div_ceil(page.size);
    let (number, last) = (page.number, pages.saturating_sub(1));
    let members =
        json!({"page": {"size": page.size, "totalElements": total, "totalPages": pages, "number": number}});
    let links = [
        ("first", (pages > 1 || number > 0).then_some(0)),
        ("prev", number.checked_sub(1).filter(|_| number <= last)),
        ("next", (number < last).then_some(number + 1)),
        ("last", (pages > 1 || number > 0).then_some(last)),
    ];
    let own = if query.is_empty() { url.into() } else { at(number) };
    links
        .into_iter()
        .filter_map(|(name, number)| Some((name, at(number?))))
        .fold(Document::new(own, members), |frame, (name, href)| frame.link(name, href))
}

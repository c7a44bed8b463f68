//! A page's totals, and the links between pages.

use accession_types::hal::{Links, PageFrame, PageTotals};

use crate::model::Page;

/// The links keep all of `query` but the page.
pub(super) fn frame(url: &str, query: &[(String, String)], page: Page, total: u64) -> PageFrame {
    let at = |number: u64| {
        let mut pairs = url::form_urlencoded::Serializer::new(String::new());
        pairs.extend_pairs(query.iter().filter(|(name, _)| name != "page" && name != "size"));
        pairs.append_pair("page", &number.to_string()).append_pair("size", &page.size.to_string());
        format!("{url}?{}", pairs.finish())
    };
    let total_pages = total.div_ceil(page.size);
    let (number, last) = (page.number, total_pages.saturating_sub(1));
    let has_others = total_pages > 1 || number > 0;
    let neighbours = [
        ("first", has_others.then_some(0)),
        ("prev", number.checked_sub(1).filter(|_| number <= last)),
        ("next", (number < last).then_some(number + 1)),
        ("last", has_others.then_some(last)),
    ];
    let mut links = Links::to_self(if query.is_empty() { url.into() } else { at(number) });
    for (relation, number) in neighbours {
        if let Some(number) = number {
            links = links.with(relation, at(number));
        }
    }
    PageFrame { page: PageTotals { size: page.size, total_elements: total, total_pages, number }, links }
}

//! Lists of items. Their sizes are kept in blocks of neighbouring numbers, so that neither a total
//! nor a page deep inside a list has to walk over its rows.

use accession_shared::database::{Result, Snapshot, Transaction, sql};
use uuid::Uuid;

use crate::model::{Item, Listing, Page, Stage};

/// Part of the stored format.
const BLOCK: i64 = 1024;

/// Everyone's items, or one submitter's.
#[derive(Clone, Copy)]
pub(crate) enum List {
    Drafts(Option<Uuid>),
    Published(Option<Uuid>),
}

impl List {
    fn name(self) -> String {
        match self {
            Self::Drafts(None) => "drafts".into(),
            Self::Drafts(Some(person)) => format!("drafts/{person}"),
            Self::Published(None) => "archived".into(),
            Self::Published(Some(person)) => format!("archived/{person}"),
        }
    }
}

/// Call in the transaction that puts the item into its lists, or takes it out.
pub(super) async fn count(transaction: &mut Transaction, item: &Item, amount: i64) -> Result<()> {
    let (list, number): (fn(_) -> _, _) = match item.stage {
        Stage::Draft(id) => (List::Drafts, id),
        Stage::Published { number, .. } => (List::Published, number),
    };
    let row = |list: List| [(&list.name()).into(), (number - number % BLOCK).into(), amount.into()];
    let upsert = "INSERT INTO api_list_blocks (list, start, size) VALUES {rows}
        ON CONFLICT (list, start) DO UPDATE SET size = api_list_blocks.size + excluded.size";
    transaction.with_rows(upsert, vec![row(list(None)), row(list(Some(item.submitter)))]).await.map(drop)
}

/// The items' ids. In a snapshot, the sizes fit the rows.
pub(crate) async fn list(snapshot: &mut Snapshot, list: List, page: Page) -> Result<Listing<Uuid>> {
    let select = sql("SELECT start, size FROM api_list_blocks WHERE list = $1 AND size > 0 ORDER BY start");
    let blocks = snapshot.all(select.bind(&list.name())).await?;
    let blocks = blocks
        .iter()
        .map(|row| Ok((row.get("start")?, row.get("size")?)))
        .collect::<Result<Vec<(i64, u64)>>>()?;
    let total = blocks.iter().map(|(_, size)| size).sum();

    let window = page.window(total);
    let (mut start, mut skip) = (0, window.start);
    for (block, size) in blocks {
        start = block;
        let Some(beyond) = skip.checked_sub(size) else { break };
        skip = beyond;
    }
    let (filter, submitter) = match list {
        List::Drafts(None) => ("draft >= $1 ORDER BY draft", None),
        List::Drafts(person) => ("submitter = $4 AND draft >= $1 ORDER BY draft", person),
        List::Published(None) => ("number >= $1 ORDER BY number", None),
        List::Published(person) => ("submitter = $4 AND number >= $1 ORDER BY number", person),
    };
    let select = sql("SELECT id FROM api_items WHERE").and(filter).and("LIMIT $2 OFFSET $3");
    let rows =
        snapshot.all(select.bind(start).bind(window.end - window.start).bind(skip).bind(submitter)).await?;
    Ok(page.listing(rows.iter().map(|row| row.get("id")).collect::<Result<_>>()?, total))
}

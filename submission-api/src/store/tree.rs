//! A bundle's folders, read from their sums and the index of its files. The database does the grouping,
//! so no more than a page comes from it.

use std::ops::Range;

use accession_shared::database::{Connection, Result, Row, Statement, sql};
use uuid::Uuid;

use crate::model::{AccessGroup, Amount, Branch, BranchSummary, Page, Subfolder};

pub(crate) struct ListedFile {
    pub(crate) id: Uuid,
    pub(crate) is_verified: bool,
}

/// Which levels of a branch a statement reads.
#[derive(Clone, Copy)]
enum Levels {
    All,
    Top,
    Lower,
}

/// The lengths of a branch's two lists.
#[derive(Default)]
struct Counts {
    folders: u64,
    files: u64,
}

/// Call it in a snapshot in which the index is current.
pub(crate) async fn read(
    db: &mut Connection,
    bundle: Uuid,
    branch: &Branch,
    page: Page,
    most_groups: u32,
) -> Result<(BranchSummary, Vec<ListedFile>)> {
    let (mut summary, counts) = summarise(db, bundle, branch, most_groups).await?;
    let Range { start, end } = page.window(summary.entries);
    let folders = subfolders(db, bundle, branch, start..end.min(counts.folders)).await?;
    let window = start.saturating_sub(counts.folders)..end.saturating_sub(counts.folders);
    let files = files(db, bundle, branch, window).await?;
    summary.folders = page.listing(folders, counts.folders).entries;
    Ok((summary, page.listing(files, counts.files).entries))
}

async fn summarise(
    db: &mut Connection,
    bundle: Uuid,
    branch: &Branch,
    most_groups: u32,
) -> Result<(BranchSummary, Counts)> {
    let select = with_sums(bundle, branch, Levels::All).and(
        "SELECT access, files, bytes, all_files, all_bytes, all_verified,
            (SELECT CAST(COALESCE(SUM(files), 0) AS BIGINT) FROM sums WHERE subfolder = '') AS own_files,
            (SELECT COUNT(DISTINCT subfolder) FROM sums WHERE subfolder <> '') AS folders,
            (SELECT file FROM api_file_index
                WHERE bundle = $1 AND access_key = largest.access_key AND folder_key = largest.folder_key
                    AND ($6 IS NULL OR {position}(search, $6) > 0)
                LIMIT 1) AS example
        FROM (
            SELECT access_key, MIN(access) AS access, MIN(folder_key) AS folder_key,
                CAST(SUM(files) AS BIGINT) AS files, CAST(SUM(bytes) AS BIGINT) AS bytes,
                CAST(SUM(SUM(files)) OVER () AS BIGINT) AS all_files,
                CAST(SUM(SUM(bytes)) OVER () AS BIGINT) AS all_bytes,
                CAST(SUM(SUM(verified)) OVER () AS BIGINT) AS all_verified
            FROM sums GROUP BY access_key ORDER BY SUM(files) DESC, access_key LIMIT $8
        ) AS largest
        ORDER BY files DESC, access_key",
    );
    let rows = db.all(select.bind(most_groups)).await?;
    let Some(first) = rows.first() else { return Ok(Default::default()) };
    let amount = Amount { files: first.get("all_files")?, bytes: first.get("all_bytes")? };
    let counts = match branch.is_filtered() {
        true => Counts { folders: 0, files: amount.files },
        false => Counts { folders: first.get("folders")?, files: first.get("own_files")? },
    };
    let group = |row: &Row| {
        Ok(AccessGroup {
            grants: row.json("access")?,
            amount: read_amount(row)?,
            example: row.get("example")?,
        })
    };
    let summary = BranchSummary {
        amount,
        verified: first.get("all_verified")?,
        access: rows.iter().map(group).collect::<Result<_>>()?,
        folders: Vec::new(),
        entries: counts.folders + counts.files,
    };
    Ok((summary, counts))
}

async fn subfolders(
    db: &mut Connection,
    bundle: Uuid,
    branch: &Branch,
    window: Range<u64>,
) -> Result<Vec<Subfolder>> {
    if window.is_empty() {
        return Ok(Vec::new());
    }
    let select = with_sums(bundle, branch, Levels::Lower).and(
        "SELECT subfolder, CAST(SUM(files) AS BIGINT) AS files, CAST(SUM(bytes) AS BIGINT) AS bytes,
            CASE WHEN MIN(access_key) = MAX(access_key) THEN MIN(access) END AS access
        FROM sums WHERE subfolder <> '' GROUP BY subfolder ORDER BY MIN(folder_key)",
    );
    let read = |row: &Row| {
        let name = row.get::<String>("subfolder")?.trim_end_matches('/').into();
        Ok(Subfolder { name, amount: read_amount(row)?, grants: row.optional_json("access")? })
    };
    db.all(limit(select, window)).await?.iter().map(read).collect()
}

async fn files(
    db: &mut Connection,
    bundle: Uuid,
    branch: &Branch,
    window: Range<u64>,
) -> Result<Vec<ListedFile>> {
    if window.is_empty() {
        return Ok(Vec::new());
    }
    let levels = if branch.is_filtered() { Levels::All } else { Levels::Top };
    let select = restrict(sql("SELECT file, verified FROM api_file_index"), bundle, branch, levels);
    let rows = db.all(limit(select.and("ORDER BY folder_key, name_key, file"), window)).await?;
    rows.iter()
        .map(|row| Ok(ListedFile { id: row.get("file")?, is_verified: row.get("verified")? }))
        .collect()
}

/// Begins a statement with the table `sums`. Its `subfolder` is the next segment below the branch's
/// folder, with its slash, and empty for that folder itself. Only a search has to go through the files.
fn with_sums(bundle: Uuid, branch: &Branch, levels: Levels) -> Statement {
    let (select, end) = match branch.text {
        None => (
            "WITH sums AS (SELECT folder_key, access_key, access, files, bytes, verified,
                substr(folder, length($2) + 1, {position}(substr(folder, length($2) + 1), '/')) AS subfolder
            FROM api_folder_sums",
            ")",
        ),
        Some(_) => (
            "WITH sums AS (SELECT MIN(folder_key) AS folder_key, access_key, MIN(access) AS access,
                COUNT(*) AS files, SUM(size) AS bytes, SUM(verified) AS verified, '' AS subfolder
            FROM api_file_index",
            "GROUP BY access_key)",
        ),
    };
    restrict(sql(select), bundle, branch, levels).and(end)
}

/// Adds the `WHERE`, and binds `$1` to `$7`.
fn restrict(select: Statement, bundle: Uuid, branch: &Branch, levels: Levels) -> Statement {
    let Branch { folder, key, range, text, same_access_as } = branch;
    let mut select = select.and("WHERE bundle = $1");
    select = select.and(match levels {
        Levels::All => "AND folder_key >= $4",
        Levels::Top => "AND folder_key = $3",
        Levels::Lower => "AND folder_key > $4",
    });
    let spans_folders = !matches!(levels, Levels::Top);
    let conditions = [
        (spans_folders && range.end.is_some(), "AND folder_key < $5"),
        (spans_folders && !range.is_exact, "AND substr(folder, 1, length($2)) = $2"),
        (text.is_some(), "AND {position}(search, $6) > 0"),
        (
            same_access_as.is_some(),
            "AND access_key = (SELECT CASE WHEN bundle = $1 THEN access_key END FROM api_file_index WHERE file = $7)",
        ),
    ];
    for (_, condition) in conditions.into_iter().filter(|(applies, _)| *applies) {
        select = select.and(condition);
    }
    let select = select.bind(bundle).bind(folder).bind(key).bind(&range.first).bind(range.end.as_ref());
    select.bind(text.as_ref()).bind(*same_access_as)
}

fn limit(select: Statement, window: Range<u64>) -> Statement {
    select.and("LIMIT $8 OFFSET $9").bind(window.end - window.start).bind(window.start)
}

fn read_amount(row: &Row) -> Result<Amount> {
    Ok(Amount { files: row.get("files")?, bytes: row.get("bytes")? })
}

//! CSV and TSV. A table is a citation only if its header names a title, and at least half of its
//! columns are fields that we know.

use csv::{ReaderBuilder, StringRecord};

use super::Reading;
use crate::{
    import::{record::*, text},
    model::{Metadata, PROVENANCE},
};

/// Lines of a title or notes that may stand above the header.
const LINES_ABOVE: usize = 5;

/// Each field with its plain names, split by commas.
const PLAIN_NAMES: [(&str, &str); 14] = [
    (TITLE, "title,article title,document title"),
    (AUTHOR, "author,authors,author(s),creator,creators"),
    (EDITOR, "editor,editors"),
    (DATE, "year,date,publication year,publication date,date issued,issue date,issued"),
    (JOURNAL, "journal,journal title,source,source title,publication,publication title"),
    (ABSTRACT, "abstract,abstract note"),
    (DESCRIPTION, "description"),
    (ISSN, "issn"),
    (ISBN, "isbn"),
    (TYPE, "type,item type,document type,publication type"),
    (DOI, "doi"),
    (KEYWORD, "keyword,keywords,author keywords,subject,subjects"),
    (PUBLISHER, "publisher"),
    (LANGUAGE, "language"),
];

struct Column {
    field: String,
    /// Under a plain name, semicolons part authors and keywords too, as reference managers write them.
    is_plain: bool,
}

fn column(heading: &str) -> Option<Column> {
    let heading = text::one_line(heading).to_lowercase();
    // DSpace's own exports put a language after the name.
    let name = heading.split('[').next().unwrap_or_default().trim_end();
    if name.starts_with("dc.") && Metadata::is_field_name(name) {
        return Some(Column { field: name.into(), is_plain: false });
    }
    let name = name.replace(['_', '-'], " ");
    let (field, _) =
        PLAIN_NAMES.into_iter().find(|(_, names)| names.split(',').any(|known| known == name))?;
    Some(Column { field: field.into(), is_plain: true })
}

fn rows(table: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    // DSpace escapes a quote with a backslash. Anywhere else a backslash is text, as in a path.
    let is_inside_cell =
        |after: &str| !after.is_empty() && !after.starts_with([delimiter as char, '\n', '"']);
    let escape = table.split("\\\"").skip(1).any(is_inside_cell).then_some(b'\\');
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .escape(escape)
        .has_headers(false)
        .flexible(true)
        .from_reader(std::io::Cursor::new(without_padding(table, delimiter)));
    reader.into_records().map_while(Result::ok).filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
}

struct Header {
    delimiter: u8,
    place: usize,
    columns: Vec<Option<Column>>,
    known: usize,
}

fn header(table: &str, delimiter: u8) -> Option<Header> {
    let (mut best, mut widest_above) = (None::<Header>, 0);
    for (place, row) in rows(table, delimiter).take(LINES_ABOVE + 1).enumerate() {
        let columns: Vec<_> = row.iter().map(column).collect();
        let filled = || row.iter().filter(|cell| !cell.trim().is_empty());
        let (known, named) = (columns.iter().flatten().count(), filled().count());
        let has_title = columns.iter().flatten().any(|column| column.field == TITLE);
        // Under a row as wide as itself it is data, such as a list of another table's columns.
        if has_title
            && known * 2 >= named
            && named > widest_above
            && best.as_ref().is_none_or(|best| known > best.known)
        {
            best = Some(Header { delimiter, place, columns, known });
        }
        // A comma in a line of prose has a space after it, and starts no cell.
        widest_above = widest_above.max(1 + filled().skip(1).filter(|cell| !cell.starts_with(' ')).count());
    }
    best
}

/// Drops the spaces that people type between a separator and an opening quote.
fn without_padding(table: &str, delimiter: u8) -> Vec<u8> {
    let (mut kept, mut is_quoted, mut cell_start) = (Vec::with_capacity(table.len()), false, 0);
    let mut is_cell_quoted = false;
    for byte in table.bytes() {
        if byte == b'"' && !is_cell_quoted && kept[cell_start..].iter().rev().all(|c| *c == b' ') {
            kept.truncate(cell_start);
            is_cell_quoted = true;
        }
        is_quoted ^= byte == b'"' && is_cell_quoted;
        kept.push(byte);
        if !is_quoted && (byte == delimiter || byte == b'\n') {
            (cell_start, is_cell_quoted) = (kept.len(), false);
        }
    }
    kept
}

pub(super) fn read(table: &str) -> Reading {
    // With one column they tie, and the tab wins, which leaves a title's commas alone.
    let Some(header) = [b',', b';', b'\t']
        .into_iter()
        .filter_map(|delimiter| header(table, delimiter))
        .max_by_key(|header| header.known)
    else {
        return Reading::NoCitation;
    };
    let mut data = rows(table, header.delimiter).skip(header.place + 1);
    let first = data.next();
    Reading::of(first.iter().count() + data.count(), || record(&header.columns, &first.unwrap_or_default()))
}

fn record(columns: &[Option<Column>], row: &StringRecord) -> Result<Record, String> {
    if row.iter().skip(columns.len()).any(|cell| !cell.trim().is_empty()) {
        return Err(
            "its row has more cells than its header; put quotes round values that hold the separator".into(),
        );
    }
    let mut record = Record::default();
    for (Column { field, is_plain }, cell) in
        columns.iter().zip(row).filter_map(|(column, cell)| Some((column.as_ref()?, cell)))
    {
        let has_semicolons =
            *is_plain && matches!(&**field, AUTHOR | EDITOR | KEYWORD) && !cell.contains("||");
        // The repository writes these itself, on deposit.
        if ![PROVENANCE, "dc.date.accessioned"].contains(&&**field) {
            record.add_all(field, cell.split(if has_semicolons { ";" } else { "||" }));
        }
    }
    Ok(record)
}

use super::{condition, draft, file};
use crate::{
    model::{EVERYONE, Item, Metadata, PROVENANCE},
    rules::{
        deposit::{IDENTIFIER_URI, Inventory, Publication, publish},
        limits::INVENTORY_BYTES,
    },
};

fn published(files: &Inventory, public_url: Option<&str>) -> (Item, Metadata) {
    let (mut item, mut metadata) = (draft(), Metadata::default());
    item.default_conditions.push(condition("embargo", EVERYONE, Some(1), None));
    metadata.set_text("dc.date.issued", " Today ");
    let publication = Publication {
        repository: "Archive",
        handle_prefix: "99",
        number: 5,
        public_url,
        depositor_email: "ada@example.org",
        depositor: &Metadata::default(),
        now: 86_400_000,
    };
    publish(&mut item, &mut metadata, files, &publication);
    (item, metadata)
}

#[test]
fn the_identifier_has_a_host_only_if_one_is_configured() {
    for (public_url, uri) in
        [(None, "/handle/99/5"), (Some("https://a.org/x"), "https://a.org/x/handle/99/5")]
    {
        let (item, metadata) = published(&Inventory::default(), public_url);
        assert_eq!((item.handle(), metadata.first(IDENTIFIER_URI)), (Some("99/5"), Some(uri)));
        assert_eq!(metadata.first("dc.date.issued"), Some("1970-01-02"));
        assert!(item.default_conditions.is_empty());
    }
}

#[test]
fn a_name_cannot_forge_a_line_of_the_provenance() {
    let mut files = Inventory::default();
    files.add(&file("a\nb"));
    let expected = "Submitted by ada@example.org on 1970-01-02T00:00:00Z\nNo. of bitstreams: 1\n\
        a b: 0 bytes, checksum: d41d8cd98f00b204e9800998ecf8427e (MD5)";
    assert_eq!(published(&files, None).1.first(PROVENANCE), Some(expected));
}

#[test]
fn a_full_inventory_counts_the_files_that_it_leaves_out() {
    let (mut files, long) = (Inventory::default(), file(&"n".repeat(INVENTORY_BYTES / 8)));
    (0..10).for_each(|_| files.add(&long));
    let (_, metadata) = published(&files, None);
    assert_eq!(metadata.values(PROVENANCE).len(), 2);
    for note in metadata.values(PROVENANCE) {
        let lines: Vec<_> = note.value.lines().collect();
        assert_eq!((lines[1], lines.len() - 3, lines[9]), ("No. of bitstreams: 10", 7, "and 3 more"));
        assert!(note.value.len() < INVENTORY_BYTES);
    }
}

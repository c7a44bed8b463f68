use super::{assert_refused, collection, condition, file};
use crate::{
    config::Config,
    model::{Bitstream, EVERYONE},
    rules::validation::{Validation, basis, findings_in},
};

fn file_form(field: &str) -> String {
    format!("[[forms.bitstream-metadata.fields]]\nlabel = 'Name'\n{field}\n")
}

fn basis_with(settings: &str) -> String {
    basis(&Config::parse(settings).unwrap().steps_for(&collection()))
}

#[test]
fn the_basis_changes_with_whatever_is_checked_in_a_file() {
    let bases = [
        String::new(),
        file_form("metadata = 'dc.title'"),
        file_form("metadata = 'dc.type'"),
        file_form("metadata = 'dc.title'\nrequired = true"),
        file_form("metadata = 'dc.title'\nregex = 'a+'"),
        file_form("metadata = 'dc.title'\nregex = 'b+'"),
        "[definitions.traditional]\nsections = ['collection', 'upload']".into(),
    ]
    .map(|settings| basis_with(&settings));
    for (index, basis) in bases.iter().enumerate() {
        assert!(!bases[..index].contains(basis), "configuration {index}");
    }
}

#[test]
fn the_basis_stays_when_anything_else_changes() {
    let item_form =
        "name = 'Other'\n[[forms.traditional-page2.fields]]\nmetadata = 'dc.rights'\nlabel = 'Rights'";
    assert_eq!(basis_with(item_form), basis_with(""));
    let with_hint = file_form("metadata = 'dc.title'\nhint = 'Short'");
    assert_eq!(basis_with(&with_hint), basis_with(&file_form("metadata = 'dc.title'")));
}

/// It has no title, and an embargo without effect.
fn faulty_file() -> Bitstream {
    let conditions =
        vec![condition("embargo", EVERYONE, Some(1), None), condition("openaccess", EVERYONE, None, None)];
    Bitstream { metadata: Default::default(), conditions, ..file("a") }
}

#[test]
fn findings_are_capped_however_many_files_are_at_fault() {
    let config = Config::parse("").unwrap();
    let (step, faulty, mut validation) = (config.step("upload").unwrap(), faulty_file(), Validation::new(2));
    (0..5).for_each(|index| validation.check_file(&step, &faulty, index));
    let findings = validation.finish();
    let paths = [0, 1].map(|index| format!("/sections/upload/files/{index}/metadata/dc.title"));
    assert_eq!((findings.errors.len(), &*findings.errors[0].paths), (1, &paths[..]));
    assert_eq!(
        findings.warnings.iter().map(|warning| warning.uuid).collect::<Vec<_>>(),
        [Some(faulty.id); 2]
    );
    assert_eq!(findings_in(&[step], &file("a")), Default::default());
}

#[test]
fn an_error_stops_a_deposit_and_a_warning_does_not() {
    let config = Config::parse("").unwrap();
    let check = |file: Bitstream| {
        let mut validation = Validation::new(1);
        validation.check_file(&config.step("upload").unwrap(), &file, 0);
        validation.require_no_errors()
    };
    assert_refused(check(faulty_file()), "error.validation.required at /sections/upload/files/0");
    check(Bitstream { conditions: faulty_file().conditions, ..file("a") }).unwrap();
}

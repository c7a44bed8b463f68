//! Every caller, with every credential, tries every act on every stage.

use uuid::Uuid;

use super::{Act, ItemAct, decide};
use crate::{
    error::ApiError,
    model::{
        ADMINISTRATORS, Bitstream, Caller, Container, Credential, EVERYONE, Item, LICENSE, ORIGINAL, Person,
        Stage,
    },
    rules::tests::{collection, condition, file, today},
};

const OK: u16 = 200;

const SUBMITTER: Uuid = Uuid::from_u128(1);
const STAFF: Uuid = Uuid::from_u128(2);
const SUBMITTERS: Uuid = Uuid::from_u128(3);
const THIS_FILE: Uuid = Uuid::from_u128(4);
const ANOTHER_FILE: Uuid = Uuid::from_u128(5);

/// What each of [`callers`] gets, if their credential counts. There is no catch-all for an act or a stage:
/// give a new one its row here, and add it to the test below.
#[rustfmt::skip]
fn table(act: Act) -> [u16; 6] {
    use ItemAct::*;
    use Stage::{Draft, Published};
    //                         visitor, stranger, member, submitter, former submitter, administrator
    match act {
        Act::On(item, act) => match (&item.stage, act) {
            (Draft(_), Read)                                   => [401, 403, 403, OK,  OK,  OK ],
            (Draft(_), ReadProvenance)                         => [401, 403, 403, 403, 403, OK ],
            (Draft(_), ReadBundle(_))                          => [401, 403, 403, OK,  OK,  OK ],
            (Draft(_), Download(..))                           => [401, 403, 403, OK,  OK,  OK ],
            (Draft(_), UseDraft)                               => [401, 403, 403, OK,  OK,  OK ],
            (Draft(_), Deposit(collection)) => match &*collection.handle {
                "for everyone"                                 => [401, 403, 403, OK,  OK,  OK ],
                "for submitters"                               => [401, 403, 403, OK,  403, OK ],
                "for nobody"                                   => [401, 403, 403, 403, 403, OK ],
                other => panic!("no row for {other}"),
            },
            (Draft(_), ChangeFiles)                            => [401, 403, 403, OK,  OK,  OK ],
            (Draft(_), SetInternalFormat)                      => [401, 403, 403, 403, 403, OK ],
            (Draft(_), Curate)                                 => [401, 403, 403, 403, 403, OK ],

            (Published { .. }, Read)                           => [OK,  OK,  OK,  OK,  OK,  OK ],
            (Published { .. }, ReadProvenance)                 => [401, 403, 403, 403, 403, OK ],
            (Published { .. }, ReadBundle(bundle)) => match bundle.name() {
                ORIGINAL                                       => [OK,  OK,  OK,  OK,  OK,  OK ],
                LICENSE                                        => [401, 403, 403, 403, 403, OK ],
                other => panic!("no row for {other}"),
            },
            (Published { .. }, Download(bundle, file)) => match (bundle.name(), file.title()) {
                (LICENSE, _)                                   => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "no conditions")                    => [OK,  OK,  OK,  OK,  OK,  OK ],
                (ORIGINAL, "open")                             => [OK,  OK,  OK,  OK,  OK,  OK ],
                (ORIGINAL, "opens tomorrow")                   => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "opens today")                      => [OK,  OK,  OK,  OK,  OK,  OK ],
                (ORIGINAL, "leased through today")             => [OK,  OK,  OK,  OK,  OK,  OK ],
                (ORIGINAL, "leased through yesterday")         => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "staff")                            => [401, 403, OK,  403, 403, OK ],
                (ORIGINAL, "staff from tomorrow")              => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "staff from today")                 => [401, 403, OK,  403, 403, OK ],
                (ORIGINAL, "staff through today")              => [401, 403, OK,  403, 403, OK ],
                (ORIGINAL, "staff through yesterday")          => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "administrators")                   => [401, 403, 403, 403, 403, OK ],
                (ORIGINAL, "embargo, and staff")               => [401, 403, OK,  403, 403, OK ],
                (ORIGINAL, "embargo, and open")                => [OK,  OK,  OK,  OK,  OK,  OK ],
                (ORIGINAL, "between a lease and an opening")   => [401, 403, 403, 403, 403, OK ],
                other => panic!("no row for {other:?}"),
            },
            (Published { .. }, UseDraft)                       => [401, 404, 404, 404, 404, 404],
            (Published { .. }, Deposit(_))                     => [401, 404, 404, 404, 404, 404],
            (Published { .. }, ChangeFiles)                    => [401, 403, 403, 403, 403, OK ],
            (Published { .. }, SetInternalFormat)              => [401, 403, 403, 403, 403, OK ],
            (Published { .. }, Curate)                         => [401, 403, 403, 403, 403, OK ],
        },
        Act::Submit(Some(collection)) => match &*collection.handle {
            "for everyone"                                     => [401, OK,  OK,  OK,  OK,  OK ],
            "for submitters"                                   => [401, 403, OK,  OK,  403, OK ],
            "for nobody"                                       => [401, 403, 403, 403, 403, OK ],
            other => panic!("no row for {other}"),
        },
        Act::Submit(None)                                      => [401, 403, 403, 403, 403, 403],
        Act::UseAccount                                        => [401, OK,  OK,  OK,  OK,  OK ],
        Act::StandInFor(_)                                         => [401, 403, 403, OK,  OK,  OK ],
        Act::ReadGroup { is_offered: true, .. }                => [401, OK,  OK,  OK,  OK,  OK ],
        Act::ReadGroup { group: EVERYONE, is_offered: false }  => [401, OK,  OK,  OK,  OK,  OK ],
        Act::ReadGroup { is_offered: false, .. }               => [401, 403, OK,  403, 403, OK ],
        Act::ListMembers(EVERYONE)                             => [401, OK,  OK,  OK,  OK,  OK ],
        Act::ListMembers(_)                                    => [401, 403, OK,  403, 403, OK ],
        Act::Administer                                        => [401, 403, 403, 403, 403, OK ],
    }
}

/// Whether a credential counts for a download, and for any other act. If not, its bearer gets what a
/// visitor gets.
#[rustfmt::skip]
fn counts(credential: Credential) -> (bool, bool) {
    match credential {
        Credential::None                      => (false, false),
        Credential::Login                     => (true,  true ),
        Credential::Download(None)            => (true,  false),
        Credential::Download(Some(THIS_FILE)) => (true,  false),
        Credential::Download(Some(_))         => (false, false),
    }
}

/// The table's columns. The member is one of the staff, and may submit too.
fn callers(credential: Credential) -> [(&'static str, Caller); 6] {
    let known = |id, groups: &[Uuid]| {
        let person = Person { id, ..Person::new("someone@example.org".into(), 0) };
        Caller::known(person, groups.iter().copied().collect(), credential)
    };
    [
        ("a visitor", Caller { credential, ..Caller::visitor(None) }),
        ("a stranger", known(Uuid::new_v4(), &[])),
        ("a member", known(Uuid::new_v4(), &[STAFF, SUBMITTERS])),
        ("the submitter", known(SUBMITTER, &[SUBMITTERS])),
        ("the former submitter", known(SUBMITTER, &[])),
        ("an administrator", known(Uuid::new_v4(), &[ADMINISTRATORS])),
    ]
}

fn files() -> Vec<Bitstream> {
    // A group, and its first and last day of access, counted from today.
    type Grant = (Uuid, Option<i64>, Option<i64>);
    let named: [(&str, &[Grant]); 15] = [
        ("no conditions", &[]),
        ("open", &[(EVERYONE, None, None)]),
        ("opens tomorrow", &[(EVERYONE, Some(1), None)]),
        ("opens today", &[(EVERYONE, Some(0), None)]),
        ("leased through today", &[(EVERYONE, None, Some(0))]),
        ("leased through yesterday", &[(EVERYONE, None, Some(-1))]),
        ("staff", &[(STAFF, None, None)]),
        ("staff from tomorrow", &[(STAFF, Some(1), Some(9))]),
        ("staff from today", &[(STAFF, Some(0), Some(9))]),
        ("staff through today", &[(STAFF, Some(-9), Some(0))]),
        ("staff through yesterday", &[(STAFF, Some(-9), Some(-1))]),
        ("administrators", &[(ADMINISTRATORS, None, None)]),
        ("embargo, and staff", &[(EVERYONE, Some(1), None), (STAFF, None, None)]),
        ("embargo, and open", &[(EVERYONE, Some(1), None), (EVERYONE, None, None)]),
        ("between a lease and an opening", &[(EVERYONE, None, Some(-1)), (EVERYONE, Some(1), None)]),
    ];
    let make = |(name, grants): (&str, &[Grant])| {
        let conditions =
            grants.iter().map(|&(group, start, end)| condition(name, group, start, end)).collect();
        Bitstream { id: THIS_FILE, conditions, ..file(name) }
    };
    named.into_iter().map(make).collect()
}

fn collections() -> [Container; 3] {
    [("for everyone", Some(EVERYONE)), ("for submitters", Some(SUBMITTERS)), ("for nobody", None)]
        .map(|(name, submitters)| Container { handle: name.into(), submitters, ..collection() })
}

#[track_caller]
fn check(act: Act, about: &str) {
    let credentials = [None, Some(THIS_FILE), Some(ANOTHER_FILE)].map(Credential::Download);
    for credential in [Credential::None, Credential::Login].into_iter().chain(credentials) {
        let (for_download, for_others) = counts(credential);
        let counts = if matches!(act, Act::On(_, ItemAct::Download(..))) { for_download } else { for_others };
        for (column, (who, caller)) in callers(credential).iter().enumerate() {
            let status = match decide(caller, act, today()) {
                Ok(()) => OK,
                Err(ApiError::Unauthenticated(_)) => 401,
                Err(ApiError::Forbidden(reason)) if !reason.is_empty() => 403,
                Err(ApiError::NotFound(_)) => 404,
                Err(other) => panic!("{who} with {credential:?}, {about}: {other:?}"),
            };
            let expected = table(act)[if counts { column } else { 0 }];
            assert_eq!(status, expected, "{who} with {credential:?}, {about}");
        }
    }
}

#[test]
fn acts_on_an_item_follow_the_table() {
    let stages = [Stage::Draft(1), Stage::Published { number: 1, handle: "1/1".into() }];
    for (stage, is_discoverable) in stages.iter().flat_map(|stage| [(stage, true), (stage, false)]) {
        let mut item = Item { is_discoverable, ..Item::new(stage.clone(), Uuid::nil(), SUBMITTER) };
        item.ensure_bundle(ORIGINAL);
        item.ensure_bundle(LICENSE);
        let about = &format!("{stage:?}");
        check(Act::On(&item, ItemAct::Read), about);
        check(Act::On(&item, ItemAct::ReadProvenance), about);
        check(Act::On(&item, ItemAct::UseDraft), about);
        check(Act::On(&item, ItemAct::ChangeFiles), about);
        check(Act::On(&item, ItemAct::SetInternalFormat), about);
        check(Act::On(&item, ItemAct::Curate), about);
        for collection in &collections() {
            check(Act::On(&item, ItemAct::Deposit(collection)), &format!("{about}, {}", collection.handle));
        }
        for bundle in &item.bundles {
            let about = &format!("{about}, {}", bundle.name());
            check(Act::On(&item, ItemAct::ReadBundle(bundle)), about);
            for file in &files() {
                check(Act::On(&item, ItemAct::Download(bundle, file)), &format!("{about}, {}", file.title()));
            }
        }
    }
}

#[test]
fn other_acts_follow_the_table() {
    for collection in &collections() {
        check(Act::Submit(Some(collection)), &collection.handle);
    }
    check(Act::Submit(None), "no collection");
    check(Act::UseAccount, "their own account");
    check(Act::StandInFor(SUBMITTER), "the submitter's account");
    for (group, name) in [(STAFF, "the staff"), (EVERYONE, "everyone")] {
        check(Act::ReadGroup { group, is_offered: true }, name);
        check(Act::ReadGroup { group, is_offered: false }, name);
        check(Act::ListMembers(group), name);
    }
    check(Act::Administer, "the repository");
}

use std::pin::pin;

use futures_util::FutureExt;
use uuid::Uuid;

use crate::{
    actions::shares::{FREE_BYTES, MessageMemory, Pool, Share},
    model::Party,
};

fn party(number: u128) -> Party {
    Party::Person(Uuid::from_u128(number))
}

/// `None` if it would have to wait.
fn at_once(pool: &Pool, number: u128, units: u64) -> Option<Share> {
    pool.take(party(number), units).now_or_never().map(Result::unwrap)
}

#[tokio::test]
async fn a_party_that_has_its_part_waits_and_others_get_past_it() {
    let pool = Pool::new(9, 3);
    let (first, _second) = (at_once(&pool, 1, 2).unwrap(), at_once(&pool, 1, 1).unwrap());
    let mut third = pin!(pool.take(party(1), 2));
    assert!(third.as_mut().now_or_never().is_none());

    let _others = [2, 3].map(|number| at_once(&pool, number, 3).unwrap());
    drop(first);
    assert!(third.now_or_never().is_some_and(|share| share.is_ok()));
}

#[tokio::test]
async fn more_than_a_part_counts_as_all_of_that_part() {
    let pool = Pool::new(6, 3);
    let small = at_once(&pool, 1, 1).unwrap();
    assert!(at_once(&pool, 1, u64::MAX).is_none());
    drop(small);
    let _large = at_once(&pool, 1, u64::MAX).unwrap();
    assert!(at_once(&pool, 1, 1).is_none());
    assert!(at_once(&pool, 2, 3).is_some());
}

#[tokio::test]
async fn all_parties_together_get_the_total_and_one_that_gives_up_keeps_nothing() {
    let pool = Pool::new(4, 3);
    let first = at_once(&pool, 1, 3).unwrap();
    assert!(at_once(&pool, 2, 2).is_none());
    assert!(at_once(&pool, 3, 1).is_some());
    drop(first);
    assert!(at_once(&pool, 2, 3).is_some());
}

#[tokio::test]
async fn a_share_grows_by_the_difference_and_a_small_request_needs_none() {
    const KIB: u64 = 1024;
    // A party may hold 100 KiB of each pool but the last.
    let pool = MessageMemory::new(1800 * KIB).names;
    let mut share = Share::default();
    for bytes in [40 * KIB, 60 * KIB, 50 * KIB] {
        pool.grow(&mut share, party(1), FREE_BYTES + bytes).now_or_never().unwrap().unwrap();
    }
    let _rest = pool.try_take(party(1), FREE_BYTES + 40 * KIB).unwrap();
    assert!(pool.try_take(party(1), FREE_BYTES + 1).is_none());
    assert!(pool.try_take(party(1), FREE_BYTES).is_some());
    drop(share);
    assert!(pool.try_take(party(1), FREE_BYTES + 60 * KIB).is_some());
}

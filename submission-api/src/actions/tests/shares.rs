use std::pin::pin;

use futures_util::FutureExt;
use uuid::Uuid;

use crate::{
    actions::shares::{FREE_BYTES, MessageMemory, Pool, Share},
    model::Party,
};

const KIB: u64 = 1024;

/// A party may hold 100 KiB of each pool but the last.
fn small_memory() -> MessageMemory {
    MessageMemory::new(2400 * KIB)
}

fn party(number: u128) -> Party {
    Party::Person(Uuid::from_u128(number))
}

/// `None` if it would have to wait.
fn at_once(pool: &Pool, number: u128, units: u32) -> Option<Share> {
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
async fn oversized_requests_hold_up_only_their_like() {
    let memory = small_memory();
    let take = |number, bytes| memory.descriptions.take_for_json(party(number), bytes).now_or_never();
    let _first = take(1, 8000 * KIB).unwrap().unwrap();
    assert!(take(1, 50 * KIB).is_none());
    let _others = [2, 3].map(|number| take(number, 8000 * KIB).unwrap().unwrap());
    assert!(take(4, 50 * KIB).is_none());

    assert!(take(1, 40 * KIB).is_some() && take(4, 40 * KIB).is_some());
    assert!(memory.edits.take_for_json(party(4), 8000 * KIB).now_or_never().is_some());
}

#[tokio::test]
async fn two_shares_that_grow_do_not_wait_for_each_other() {
    let pool = small_memory().names;
    let (mut one, mut other) = (Share::default(), Share::default());
    for share in [&mut one, &mut other] {
        pool.grow(share, party(1), FREE_BYTES + 50 * KIB).now_or_never().unwrap().unwrap();
    }
    for bytes in [200 * KIB, 8000 * KIB] {
        pool.grow(&mut one, party(1), bytes).now_or_never().unwrap().unwrap();
    }

    let mut growing = pin!(pool.grow(&mut other, party(1), 8000 * KIB));
    assert!(growing.as_mut().now_or_never().is_none());
    drop(one);
    assert!(growing.now_or_never().is_some_and(|grown| grown.is_ok()));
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
    let pool = small_memory().names;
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

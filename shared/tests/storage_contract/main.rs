//! One contract for every storage, run on a folder and on each S3 server. `tests/run` starts them.
#![allow(clippy::unwrap_used, reason = "a test's helpers fail by panicking")]

mod bench;
mod record;

use accession_shared::{
    digest::{ChecksumAlgorithm, DigestState},
    storage::StorageError,
    write::{Ending, Length, WriteError},
};
use bench::{Bench, KIB, MIB, content, feed};
use futures_util::TryStreamExt;
use rand::{RngExt, SeedableRng, rngs::StdRng};

macro_rules! contract {
    ($($case:ident),* $(,)?) => {
        contract!(@on folder, Bench::folder(), $($case),*);
        contract!(@on seaweedfs, Bench::s3("TEST_SEAWEEDFS_URL"), $($case),*);
        contract!(@on moto, Bench::s3("TEST_MOTO_URL"), $($case),*);
        contract!(@on ceph, Bench::s3("TEST_CEPH_URL"), $($case),*);
        /// For `tests/run wide`.
        mod wide {
            contract!(@on minio, Bench::s3("TEST_MINIO_URL"), $($case),*);
            contract!(@on garage, Bench::s3("TEST_GARAGE_URL"), $($case),*);
        }
    };
    (@on $storage:ident, $bench:expr, $($case:ident),*) => {
        mod $storage {
            use crate::Bench;
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $case() {
                crate::$case($bench.await).await;
            })*
        }
    };
}

contract!(
    files_of_every_size_class_read_back,
    ranges_are_exact,
    any_split_with_crashes_gives_the_same_file,
    an_unknown_length_ends_where_the_writer_finishes,
    more_than_the_length_is_not_taken,
    a_discarded_write_leaves_no_trace,
    an_overtaken_writer_changes_nothing,
    late_parts_neither_change_nor_lose_a_file,
    a_file_may_end_below_the_parts_of_an_undone_write,
    parts_numbered_as_in_format_1_make_one_object,
    a_record_from_a_backup_cannot_change_a_protected_object,
    joined_objects_are_compared_with_their_digests,
    lost_bytes_are_reported,
    a_sweep_frees_all_but_the_kept_object,
    writers_share_a_budget_smaller_than_a_part,
);

async fn files_of_every_size_class_read_back(bench: Bench) {
    for size in [0, 1, 64 * KIB, 5 * MIB, 5 * MIB + 1, 11 * MIB] {
        let (file, bytes) = (bench.file(size), content(size));
        let mut writer = file.writer().await;
        feed(&mut writer, &bytes).await;
        bench.assert_holds(&writer.finish().await.unwrap(), &bytes).await;
    }
}

async fn ranges_are_exact(bench: Bench) {
    let bytes = content(300 * KIB);
    let key = bench.store(&bytes).await.key;
    for range in [0..1, 5..5, 1000..290_000, 300 * KIB - 1..300 * KIB] {
        assert!(bench.read(&key, range.clone()).await.unwrap() == bytes[range.clone()], "{range:?}");
    }
    for range in [0..300 * KIB + 1, 400 * KIB..401 * KIB] {
        assert!(matches!(bench.read(&key, range).await, Err(StorageError::Missing(_))));
    }
}

async fn any_split_with_crashes_gives_the_same_file(bench: Bench) {
    for seed in 0..3 {
        let mut random = StdRng::seed_from_u64(seed);
        let bytes = content(random.random_range(6 * MIB..17 * MIB));
        let file = bench.file(bytes.len());
        let object = loop {
            let mut writer = file.writer().await;
            let start = writer.offset() as usize;
            let scale = [10, 40 * KIB, MIB, 7 * MIB][random.random_range(0..4)];
            let end = bytes.len().min(start + random.random_range(0..scale));
            feed(&mut writer, &bytes[start..end]).await;
            if random.random_ratio(1, 4) {
                drop(writer);
                assert!((start..=end).contains(&file.offset()), "seed {seed}");
            } else if end == bytes.len() {
                break writer.finish().await.unwrap();
            } else {
                writer.suspend().await.unwrap();
                assert_eq!(file.offset(), end, "seed {seed}");
            }
        };
        bench.assert_holds(&object, &bytes).await;
    }
}

async fn an_unknown_length_ends_where_the_writer_finishes(bench: Bench) {
    for size in [100, 5 * MIB, 6 * MIB] {
        let (mut file, bytes) = (bench.file(0), content(size));
        file.length = Length::AtMost(1 << 40);
        file.append(&bytes).await;
        bench.assert_holds(&file.writer().await.finish().await.unwrap(), &bytes).await;
    }
}

async fn more_than_the_length_is_not_taken(bench: Bench) {
    let mut writer = bench.file(10).writer().await;
    assert_eq!(bench::offer(&mut writer, &content(11)).await.unwrap(), Ending::TooLong);
    assert_eq!(writer.offset(), 0);
}

async fn a_discarded_write_leaves_no_trace(bench: Bench) {
    for kept in [0, 100 * KIB, 6 * MIB] {
        let bytes = content(18 * MIB);
        let file = bench.file(bytes.len());
        file.append(&bytes[..kept]).await;

        let mut writer = file.writer_with(vec![ChecksumAlgorithm::Crc32]).await.unwrap();
        let unwanted = vec![7; 11 * MIB];
        feed(&mut writer, &unwanted).await;
        let checksum = writer.checksum(ChecksumAlgorithm::Crc32).await.unwrap();
        assert_eq!(checksum, crc32fast::hash(&unwanted).to_be_bytes());
        assert!(writer.discard().await);
        assert_eq!(file.offset(), kept);

        let mut writer = file.writer().await;
        feed(&mut writer, &bytes[kept..]).await;
        bench.assert_holds(&writer.finish().await.unwrap(), &bytes).await;
    }
}

async fn an_overtaken_writer_changes_nothing(bench: Bench) {
    for (size, kept) in [(KIB, 0), (12 * MIB, 6 * MIB)] {
        let bytes = content(size);
        let file = bench.file(size);
        file.append(&bytes[..kept]).await;
        let mut stale = file.writer().await;
        let finish_stale = async move {
            bench::offer(&mut stale, &vec![7; size - kept]).await?;
            stale.finish().await
        };
        let finish = async |mut writer| {
            feed(&mut writer, &bytes[kept..]).await;
            writer.finish().await.unwrap()
        };

        let (object, late) = match file.writer_with(Vec::new()).await {
            Ok(successor) => (finish(successor).await, finish_stale.await),
            // A folder's file has one writer at a time, so there the stale one has to go first.
            Err(WriteError::Locked) => {
                let late = finish_stale.await;
                (finish(file.writer().await).await, late)
            }
            Err(error) => panic!("{error}"),
        };
        assert!(late.is_err());
        bench.assert_holds(&object, &bytes).await;
    }
}

async fn late_parts_neither_change_nor_lose_a_file(bench: Bench) {
    let bytes = content(21 * MIB);
    let file = bench.file(bytes.len());
    file.append(&bytes[..6 * MIB]).await;
    // With a checksum it commits nothing, and so does not notice that it is overtaken.
    let mut stale = file.writer_with(vec![ChecksumAlgorithm::Crc32]).await.unwrap();
    feed(&mut stale, &vec![7; 5 * MIB]).await;
    let send_late = async move {
        feed(&mut stale, &vec![8; 10 * MIB - 1]).await;
        stale.discard().await;
    };
    match file.writer_with(Vec::new()).await {
        Ok(mut successor) => {
            feed(&mut successor, &bytes[6 * MIB..20 * MIB + 1]).await;
            successor.suspend().await.unwrap();
            send_late.await;
        }
        // In a folder the stale one has to go first.
        Err(_) => send_late.await,
    }
    bench.assert_holds(&file.finish_with(&bytes[file.offset()..]).await, &bytes).await;
}

async fn a_file_may_end_below_the_parts_of_an_undone_write(bench: Bench) {
    // It ends with a whole part, or with a small one.
    for size in [5 * MIB, 5 * MIB + 10] {
        let (mut file, bytes) = (bench.file(0), content(size));
        file.length = Length::AtMost(1 << 40);
        file.append(&bytes[..5 * MIB]).await;
        file.append_and_undo(10 * MIB + 1).await;
        let object = file.finish_with(&bytes[5 * MIB..]).await;
        bench.storage.sweep(file.id, Some(&object.key), None).await.unwrap();
        bench.assert_holds(&object, &bytes).await;
    }
}

async fn parts_numbered_as_in_format_1_make_one_object(bench: Bench) {
    let bytes = content(11 * MIB);
    let file = bench.file(bytes.len());
    file.record.skip_reserved_numbers();
    file.append(&bytes[..6 * MIB]).await;
    file.append_and_undo(4 * MIB + 1).await;
    let object = file.finish_with(&bytes[6 * MIB..]).await;
    bench.storage.sweep(file.id, Some(&object.key), None).await.unwrap();
    bench.assert_holds(&object, &bytes).await;
}

async fn a_record_from_a_backup_cannot_change_a_protected_object(bench: Bench) {
    for (size, kept) in [(KIB, 0), (6 * MIB, 0), (6 * MIB, 5 * MIB)] {
        let bytes = content(size);
        let mut file = bench.file(size);
        file.append(&bytes[..kept]).await;
        let backup = file.record.backup();
        let object = file.finish_with(&bytes[kept..]).await;
        bench.storage.protect(&object.key).await.unwrap();

        file.record = backup.into();
        let write_again = async {
            let mut writer = file.writer_with(Vec::new()).await?;
            bench::offer(&mut writer, &vec![7; size - kept]).await?;
            writer.finish().await
        };
        assert!(write_again.await.ok().is_none_or(|other| other.key != object.key), "{size} from {kept}");
        bench.assert_holds(&object, &bytes).await;
    }
}

async fn joined_objects_are_compared_with_their_digests(bench: Bench) {
    let bytes = content(700 * KIB);
    let (first, second) = bytes.split_at(300 * KIB);
    let mut objects = vec![bench.store(first).await, bench.store(&[]).await, bench.store(second).await];
    let read_after = async |objects, copied: &[u8]| {
        let mut state = DigestState::default();
        state.update(copied);
        match bench.storage.read_joined(objects, &state).await? {
            Some(rest) => rest.try_collect::<Vec<_>>().await.map(|pieces| Some(pieces.concat())),
            None => Ok(None),
        }
    };
    for copied in [0, 1, first.len(), 400 * KIB, bytes.len()] {
        let rest = read_after(objects.clone(), &bytes[..copied]).await.unwrap();
        assert!(rest.as_deref() == Some(&bytes[copied..]), "after {copied}");
    }
    assert!(read_after(objects.clone(), &second[..1000]).await.unwrap().is_none());

    objects[2].key = bench.store(&vec![7; second.len()]).await.key;
    assert!(matches!(read_after(objects, &[]).await, Err(StorageError::Missing(_))));
}

async fn lost_bytes_are_reported(bench: Bench) {
    for kept in [MIB, 5 * MIB + 10] {
        let bytes = content(12 * MIB);
        let file = bench.file(bytes.len());
        file.append(&bytes[..kept]).await;
        bench.storage.sweep(file.id, None, None).await.unwrap();
        let finish = async {
            let mut writer = file.writer_with(Vec::new()).await?;
            bench::offer(&mut writer, &bytes[kept..]).await?;
            writer.finish().await
        };
        let outcome = finish.await;
        assert!(matches!(outcome, Err(WriteError::Storage(StorageError::Missing(_)))), "{kept}: {outcome:?}");
    }
}

async fn a_sweep_frees_all_but_the_kept_object(bench: Bench) {
    let bytes = content(MIB);
    let file = bench.file(bytes.len());
    file.append(&bytes[..100 * KIB]).await;
    let mut writer = file.writer().await;
    feed(&mut writer, &bytes[100 * KIB..]).await;
    let object = writer.finish().await.unwrap();
    let neighbour = bench.store(&bytes).await;

    bench.storage.sweep(file.id, Some(&object.key), None).await.unwrap();
    bench.assert_holds(&object, &bytes).await;
    bench.storage.sweep(file.id, None, None).await.unwrap();
    assert!(matches!(bench.storage.verify(&object.key, 0).await, Err(StorageError::Missing(_))));
    bench.assert_holds(&neighbour, &bytes).await;

    for _ in 0..2 {
        bench.storage.delete(&neighbour.key).await.unwrap();
        assert!(matches!(bench.read(&neighbour.key, 0..1).await, Err(StorageError::Missing(_))));
    }
}

async fn writers_share_a_budget_smaller_than_a_part(bench: Bench) {
    let bench = bench.with_budget(4 * MIB);
    let bytes = content(6 * MIB);
    for object in futures_util::future::join_all((0..6).map(|_| bench.store(&bytes))).await {
        bench.assert_holds(&object, &bytes).await;
    }
}

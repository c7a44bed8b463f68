//! The threads that hash for all uploads.
//!
//! A thread takes its share of the files that have bytes waiting, hashes a round of each side by side,
//! and puts them back. So a lone upload has a core to itself at once, and lanes fill only when bytes
//! queue up, which is when processor time is short.

use std::{
    collections::VecDeque,
    fmt,
    num::NonZero,
    sync::{Arc, LazyLock},
    thread,
};

use bytes::Bytes;
use parking_lot::{Condvar, Mutex};
use tokio::sync::oneshot;

use super::{
    DigestState,
    kernel::{Kernel, Wanted},
};

/// Pieces of one file in a round. Newcomers wait for a round to end.
const ROUND: usize = 4;
/// Up to here, hashing takes less time than handing the bytes to another thread and back.
const LARGEST_IN_PLACE: usize = 32 << 10;
/// Hashing gives way to the threads that answer requests.
const NICENESS: i32 = 10;

/// Blocks of a file, which are let go once all are hashed.
pub(super) type Blocks = Arc<dyn AsRef<[Bytes]> + Send + Sync>;

pub(super) struct Pool {
    kernel: Kernel,
    threads: usize,
    schedule: Mutex<Schedule>,
    wake: Condvar,
}

#[derive(Default)]
struct Schedule {
    ready: VecDeque<Turn>,
    /// Files that threads are working on.
    in_hand: usize,
}

/// One file's way into the pool.
pub(super) struct Feed {
    pool: Arc<Pool>,
    wanted: Wanted,
    queue: Arc<Mutex<Queue>>,
}

struct Queue {
    jobs: VecDeque<Job>,
    /// Absent while the file has a turn.
    resting: Option<DigestState>,
}

enum Job {
    Piece(Blocks, usize),
    Mark(oneshot::Sender<DigestState>),
}

/// A file with bytes to hash.
struct Turn {
    state: DigestState,
    wanted: Wanted,
    queue: Arc<Mutex<Queue>>,
    pieces: Vec<(Blocks, usize)>,
}

impl Pool {
    pub(super) fn get() -> &'static Arc<Self> {
        static POOL: LazyLock<Arc<Pool>> = LazyLock::new(|| {
            let (kernel, cores) =
                (Kernel::fastest(), thread::available_parallelism().map_or(1, NonZero::get));
            // Receiving and storing cost about as much as hashing in full lanes, and more threads
            // would only empty the lanes.
            Pool::start(kernel, if kernel.stitches() { cores.div_ceil(2) } else { cores })
        });
        &POOL
    }

    pub(super) fn start(kernel: Kernel, threads: usize) -> Arc<Self> {
        let pool = Arc::new(Self { kernel, threads, schedule: Mutex::default(), wake: Condvar::new() });
        for _ in 0..threads {
            let pool = pool.clone();
            let hashing = thread::Builder::new().name("hashing".into());
            hashing.spawn(move || pool.work()).expect("threads can be had at the start");
        }
        pool
    }

    /// Whether one feed for both digests is as fast as a feed for each.
    pub(super) fn stitches(&self) -> bool {
        self.kernel.stitches()
    }

    pub(super) fn feed(self: &Arc<Self>, wanted: Wanted, state: DigestState) -> Feed {
        let queue = Arc::new(Mutex::new(Queue { jobs: VecDeque::new(), resting: Some(state) }));
        Feed { pool: self.clone(), wanted, queue }
    }

    fn work(&self) {
        // On Linux this concerns the calling thread alone.
        if cfg!(target_os = "linux") {
            let _ = rustix::process::nice(NICENESS);
        }
        let mut turns = Vec::new();
        loop {
            self.exchange(&mut turns);
            turns.iter_mut().for_each(Turn::take_pieces);
            let wanted = turns[0].wanted;
            for place in 0..ROUND {
                let files = turns.iter_mut().filter_map(|Turn { state, pieces, .. }| {
                    let (blocks, index) = pieces.get(place)?;
                    Some((state, &*(**blocks).as_ref()[*index]))
                });
                DigestState::update_together(self.kernel, wanted, files);
            }
            let count = turns.len();
            turns.retain_mut(Turn::has_more);
            self.schedule.lock().in_hand -= count - turns.len();
        }
    }

    /// Puts `turns` at the back of the line, and waits for at least one from its front.
    fn exchange(&self, turns: &mut Vec<Turn>) {
        let mut schedule = self.schedule.lock();
        schedule.in_hand -= turns.len();
        schedule.ready.extend(turns.drain(..));
        self.wake.wait_while(&mut schedule, |schedule| schedule.ready.is_empty());

        let Schedule { ready, in_hand } = &mut *schedule;
        let share = (ready.len() + *in_hand).div_ceil(self.threads).min(self.kernel.lanes());
        let wanted = ready[0].wanted;
        while turns.len() < share
            && let Some(place) = ready.iter().position(|turn| turn.wanted == wanted)
        {
            turns.extend(ready.remove(place));
        }
        *in_hand += turns.len();
        if !ready.is_empty() {
            self.wake.notify_one();
        }
    }
}

impl fmt::Display for Pool {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}; threads: {}", self.kernel, self.threads)
    }
}

impl Turn {
    fn take_pieces(&mut self) {
        let mut queue = self.queue.lock();
        while self.pieces.len() < ROUND
            && let Some(Job::Piece(blocks, index)) =
                queue.jobs.pop_front_if(|job| matches!(job, Job::Piece(..)))
        {
            self.pieces.push((blocks, index));
        }
    }

    /// Ends a round. With nothing more queued, the state goes back to rest.
    fn has_more(&mut self) -> bool {
        self.pieces.clear();
        let mut queue = self.queue.lock();
        while let Some(Job::Mark(answer)) = queue.jobs.pop_front_if(|job| matches!(job, Job::Mark(_))) {
            let _ = answer.send(self.state.clone());
        }
        if queue.jobs.is_empty() {
            queue.resting = Some(self.state.clone());
        }
        !queue.jobs.is_empty()
    }
}

impl Feed {
    pub(super) fn push(&self, blocks: &Blocks) {
        let (pool, wanted, pieces) = (&self.pool, self.wanted, (**blocks).as_ref());
        let mut queue = self.queue.lock();
        if let (Some(state), [piece]) = (&mut queue.resting, pieces)
            && piece.len() <= LARGEST_IN_PLACE
        {
            return DigestState::update_together(pool.kernel, wanted, [(state, &**piece)]);
        }
        queue.jobs.extend((0..pieces.len()).map(|index| Job::Piece(blocks.clone(), index)));
        if let Some(state) = queue.resting.take() {
            drop(queue);
            let turn = Turn { state, wanted, queue: self.queue.clone(), pieces: Vec::new() };
            pool.schedule.lock().ready.push_back(turn);
            pool.wake.notify_one();
        }
    }

    /// The state after exactly the bytes pushed so far, whatever is pushed later.
    pub(super) fn mark(&self) -> impl Future<Output = DigestState> + Send + use<> {
        let (answer, answered) = oneshot::channel();
        let mut queue = self.queue.lock();
        match &queue.resting {
            Some(state) => drop(answer.send(state.clone())),
            None => queue.jobs.push_back(Job::Mark(answer)),
        }
        async { answered.await.expect("the pool answers every mark") }
    }
}

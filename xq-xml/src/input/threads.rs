//! Reading, checking and lexing blocks on several threads, for one consumer that takes them in order.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::{Block, Decoder};
use crate::lexer::Lexer;
use crate::{Error, ErrorKind, Result};

/// How many blocks there are for each thread. More lets helpers run further ahead of the consumer.
const BLOCKS_PER_THREAD: usize = 4;

/// More helpers than this only wait for the consumer.
const MAX_THREADS: usize = 6;

pub(crate) trait Consumer {
    fn lexer(&mut self) -> &mut Lexer;
    fn consume(&mut self, block: &mut Block) -> Result<()>;
}

struct Shared<'a, 'r> {
    /// The input and the number of its next block, until it has given its last.
    source: Mutex<Option<(&'a mut Decoder<'r>, u64)>>,
    block_bytes: usize,
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    spare: Vec<Block>,
    ready: BTreeMap<u64, Block>,
    exhausted: bool,
    abandoned: bool,
}

/// Gives the rest of the input to `consumer` on this thread, which also lexes whenever it would
/// otherwise wait.
pub(crate) fn share_out(
    decoder: &mut Decoder<'_>,
    block_bytes: usize,
    threads: usize,
    consumer: &mut dyn Consumer,
) -> Result<()> {
    let threads = threads.min(MAX_THREADS);
    let spare = std::iter::repeat_with(Block::default)
        .take(threads * BLOCKS_PER_THREAD)
        .collect();
    let shared = Shared {
        source: Mutex::new(Some((decoder, 0))),
        block_bytes,
        queue: Mutex::new(Queue {
            spare,
            ..Queue::default()
        }),
        changed: Condvar::new(),
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            let (shared, lexer) = (&shared, Lexer::new(consumer.lexer().lexicon.shared()));
            // If a thread cannot start, the others do its work.
            let _ = std::thread::Builder::new()
                .name("xq-xml".into())
                .spawn_scoped(scope, move || shared.help(lexer));
        }
        shared.lead(consumer)
    })
}

impl Shared<'_, '_> {
    fn lead(&self, consumer: &mut dyn Consumer) -> Result<()> {
        let _leaving = Leaving(self, true);
        let (mut queue, mut next) = (self.lock(), 0);
        while !queue.abandoned {
            queue = if let Some(mut block) = queue.ready.remove(&next) {
                drop(queue);
                let last = block.last;
                consumer.consume(&mut block)?;
                if last {
                    return Ok(());
                }
                next += 1;
                self.lock().spare.push(block);
                self.changed.notify_one();
                self.lock()
            } else {
                self.work_or_wait(queue, consumer.lexer())
            };
        }
        Err(Error::new(
            ErrorKind::Io,
            "a thread that read the input failed",
        ))
    }

    fn help(&self, mut lexer: Lexer) {
        let _leaving = Leaving(self, false);
        let mut queue = self.lock();
        while !queue.abandoned && !queue.exhausted {
            queue = self.work_or_wait(queue, &mut lexer);
        }
    }

    fn work_or_wait<'q>(
        &'q self,
        mut queue: MutexGuard<'q, Queue>,
        lexer: &mut Lexer,
    ) -> MutexGuard<'q, Queue> {
        let Some(mut block) = (if queue.exhausted {
            None
        } else {
            queue.spare.pop()
        }) else {
            return self
                .changed
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
        };
        drop(queue);
        let read = self.read(&mut block);
        if let Some((_, len, advice)) = read {
            block.check(len, advice);
            lexer.lex(&mut block);
        }
        let mut queue = self.lock();
        queue.exhausted |= read.is_none();
        queue.ready.extend(read.map(|(number, ..)| (number, block)));
        self.changed.notify_all();
        queue
    }

    fn read(&self, block: &mut Block) -> Option<(u64, usize, &'static str)> {
        let mut source = self.source.lock().ok()?;
        let (decoder, next) = source.as_mut()?;
        let read = (
            *next,
            decoder.read(block, self.block_bytes),
            decoder.advice(),
        );
        *next += 1;
        if block.last {
            *source = None;
        }
        Some(read)
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Releases the other threads when the consumer leaves, or when any thread panics.
struct Leaving<'s, 'a, 'r>(&'s Shared<'a, 'r>, bool);

impl Drop for Leaving<'_, '_, '_> {
    fn drop(&mut self) {
        if self.1 || std::thread::panicking() {
            self.0.lock().abandoned = true;
            self.0.changed.notify_all();
        }
    }
}

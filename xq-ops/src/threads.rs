//! Spreading tasks over threads, with the results in order.
//!
//! The calling thread works too, and no thread waits for a round to end. Waking a thread can take
//! longer than a task, so the work must never depend on one that is asleep.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use xq_xdm::Result;

/// How many tasks each thread may be ahead of the consumer.
pub(crate) const TASKS_PER_THREAD: usize = 6;

/// How long the caller keeps its core while it waits for a result.
const SPIN: Duration = Duration::from_millis(1);

struct Queue<T, R> {
    /// The tasks that no thread has taken, with their numbers.
    waiting: VecDeque<(usize, T)>,
    /// A place for the result of each task from number `consumed` on.
    results: VecDeque<Option<R>>,
    consumed: usize,
    helpers: usize,
    /// A helper has panicked, so its result will never come.
    is_broken: bool,
}

struct Shared<T, R> {
    queue: Mutex<Queue<T, R>>,
    finished: Condvar,
}

/// Calls `work` on each task that `next` gives, and `consume` on each result, until that breaks.
pub(crate) fn in_order<T: Send, R: Send>(
    mut next: impl FnMut() -> Option<T>,
    work: impl Fn(T) -> R + Sync,
    mut consume: impl FnMut(R) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let threads = rayon::current_num_threads();
    let shared = Shared {
        queue: Mutex::new(Queue {
            waiting: VecDeque::new(),
            results: VecDeque::new(),
            consumed: 0,
            helpers: 0,
            is_broken: false,
        }),
        finished: Condvar::new(),
    };
    rayon::in_place_scope(|scope| {
        let _leaving = Leaving(&shared);
        let (mut made, mut consumed) = (0, 0);
        loop {
            while made - consumed < threads * TASKS_PER_THREAD
                && let Some(task) = next()
            {
                let mut queue = shared.lock();
                queue.waiting.push_back((made, task));
                queue.results.push_back(None);
                made += 1;
                // A helper leaves when it runs out of tasks, so a slow consumer holds no thread.
                if queue.helpers + 1 < threads && queue.waiting.len() > 1 {
                    queue.helpers += 1;
                    drop(queue);
                    scope.spawn(|_| shared.help(&work));
                }
            }
            // After a helper's panic, the scope passes that on.
            let Some(result) = shared.first_result(&work) else {
                return Ok(ControlFlow::Continue(()));
            };
            consumed += 1;
            if consume(result)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
    })
}

impl<T, R> Shared<T, R> {
    /// The next result in order. Until it is there, the thread does waiting tasks.
    fn first_result(&self, work: &impl Fn(T) -> R) -> Option<R> {
        let (mut queue, mut idle_since) = (self.lock(), None);
        while !queue.is_broken && queue.results.front()?.is_none() {
            queue = if let Some(task) = queue.waiting.pop_front() {
                drop(queue);
                self.run(task, work)
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < SPIN {
                drop(queue);
                std::thread::yield_now();
                self.lock()
            } else {
                self.finished
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner)
            };
        }
        queue.consumed += 1;
        queue.results.pop_front()?
    }

    fn help(&self, work: &impl Fn(T) -> R) {
        let _failing = Failing(self);
        let mut queue = self.lock();
        while let Some(task) = queue.waiting.pop_front() {
            drop(queue);
            queue = self.run(task, work);
            self.finished.notify_one();
        }
        queue.helpers -= 1;
    }

    fn run(
        &self,
        (number, task): (usize, T),
        work: &impl Fn(T) -> R,
    ) -> MutexGuard<'_, Queue<T, R>> {
        let result = work(task);
        let mut queue = self.lock();
        if let Some(place) = number.checked_sub(queue.consumed) {
            queue.results[place] = Some(result);
        }
        queue
    }

    fn lock(&self) -> MutexGuard<'_, Queue<T, R>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Withdraws the waiting tasks when the caller leaves, for whatever reason.
struct Leaving<'a, T, R>(&'a Shared<T, R>);

impl<T, R> Drop for Leaving<'_, T, R> {
    fn drop(&mut self) {
        self.0.lock().waiting.clear();
    }
}

/// Tells the caller when a helper unwinds, as it does on a damaged page.
struct Failing<'a, T, R>(&'a Shared<T, R>);

impl<T, R> Drop for Failing<'_, T, R> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.lock().is_broken = true;
            self.0.finished.notify_one();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn on_four_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build();
        pool.unwrap().install(work)
    }

    #[test]
    fn results_keep_their_order_until_the_consumer_stops() {
        let (mut tasks, mut seen, meeting) = (0.., Vec::new(), Barrier::new(2));
        let work = |task: u32| {
            // The first two tasks can only end on two threads.
            (task < 2).then(|| meeting.wait());
            task * 2
        };
        let consume = |result| {
            seen.push(result);
            Ok(if seen.len() < 500 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        };
        let flow = on_four_threads(|| in_order(|| tasks.next(), work, consume));
        assert!(flow.unwrap().is_break());
        assert_eq!(seen, (0..500).map(|task| task * 2).collect::<Vec<_>>());
    }

    #[test]
    fn a_helper_that_unwinds_does_not_hang_the_caller() {
        let outcome = on_four_threads(|| {
            let (caller, meeting, mut tasks) = (std::thread::current().id(), Barrier::new(2), 0..2);
            let work = |_| {
                meeting.wait();
                if std::thread::current().id() != caller {
                    xq_tree::Damage::new("a bad page").raise();
                }
            };
            xq_tree::catch_damage(|| {
                in_order(|| tasks.next(), work, |()| Ok(ControlFlow::Continue(())))
            })
        });
        assert_eq!(outcome.unwrap_err().to_string(), "a bad page");
    }
}

//! A progress bar for long work, on a terminal only.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use xq_engine::{Error, Input, ReadOptions};

use crate::report::{self, Failure, Outcome};

/// Work that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

/// Runs `work`, whose length is not known, with a spinner if it takes long.
pub(crate) fn spin<T>(label: &'static str, quiet: bool, work: impl FnOnce() -> T) -> T {
    if quiet || !std::io::stderr().is_terminal() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg} {spinner} {elapsed}");
            let spinner = ProgressBar::new_spinner()
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            let (spinner, mut wait) = (spinner.with_message(label), PATIENCE);
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                spinner.tick();
                wait = PATIENCE / 4;
            }
            spinner.finish_and_clear();
        });
        work()
    })
}

/// Follows the reading of inputs: how far it is, and whether any of them was bad.
#[derive(Clone)]
pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    start: Instant,
    has_failed: Arc<AtomicBool>,
}

impl Progress {
    pub(crate) fn new(label: &'static str, inputs: &[Input], quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let total: Option<u64> = inputs.iter().map(Input::size).sum();
            let template = match total {
                Some(_) => "{msg} [{bar:30}] {bytes} of {total_bytes}, {eta} left",
                None => "{msg} {bytes}, {bytes_per_sec}",
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
                .with_style(style.progress_chars("=> "))
                .with_message(label)
        });
        Self {
            bar,
            start: Instant::now(),
            has_failed: Arc::default(),
        }
    }

    /// Options that move the bar, and with `keep_going` report each bad input.
    pub(crate) fn options(&self, keep_going: bool) -> ReadOptions {
        let mut options = ReadOptions::default();
        if let Some(bar) = self.bar.clone() {
            let start = self.start;
            options = options.progress(move |bytes| {
                if bar.is_hidden() && start.elapsed() > PATIENCE {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                bar.inc(bytes);
            });
        }
        if keep_going {
            let progress = self.clone();
            options = options.keep_going(move |error| progress.report(&error));
        }
        options
    }

    /// Shows the error of an input that is left out.
    pub(crate) fn report(&self, error: &Error) {
        self.has_failed.store(true, Ordering::Relaxed);
        match &self.bar {
            Some(bar) => bar.suspend(|| report::show(error)),
            None => report::show(error),
        }
    }

    /// Removes the bar.
    pub(crate) fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Fails if an input was left out.
    pub(crate) fn outcome(&self) -> Outcome {
        if self.has_failed.load(Ordering::Relaxed) {
            Err(Failure::Silent)
        } else {
            Ok(())
        }
    }
}

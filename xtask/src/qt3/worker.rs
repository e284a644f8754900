//! The process that runs cases. It reads `SET SKIP` lines and writes a [`Message`] on each line.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use super::case::Runner;
use super::catalog::Catalog;
use crate::Result;
use crate::arguments::Arguments;
use crate::report::Verdict;

/// Stands for a line break within a message.
const LINE_BREAK: &str = "\u{1}";

pub enum Message {
    Begin(String),
    Outcome(Verdict, String),
    Done,
}

impl Message {
    fn send(&self) {
        match self {
            Self::Begin(name) => println!("begin {name}"),
            Self::Outcome(verdict, detail) => {
                println!("{} {}", *verdict as u8, detail.replace('\n', LINE_BREAK))
            }
            Self::Done => println!("done "),
        }
    }

    pub fn parse(line: &str) -> Option<Self> {
        Some(match line.split_once(' ')? {
            ("begin", name) => Self::Begin(name.to_owned()),
            ("done", _) => Self::Done,
            (verdict, detail) => Self::Outcome(
                *Verdict::ALL.get(verdict.parse::<usize>().ok()?)?,
                detail.replace(LINE_BREAK, "\n"),
            ),
        })
    }
}

/// Serves requests until the input ends.
pub fn work(arguments: &Arguments) -> Result<()> {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    cap_memory();
    let catalog = Catalog::read(&arguments.suite)?;
    let runner = Runner::new(arguments, catalog.is_update)?;
    panic::set_hook(Box::new(|info| {
        if let Ok(mut last) = LAST_PANIC.lock() {
            *last = info.to_string();
        }
    }));
    for line in std::io::stdin().lines() {
        let line = line?;
        let (index, skip) = line.split_once(' ').ok_or("a malformed request")?;
        for case in catalog
            .cases(index.parse()?, arguments)?
            .iter()
            .skip(skip.parse()?)
        {
            Message::Begin(
                case.element
                    .attribute("name")
                    .unwrap_or_default()
                    .to_owned(),
            )
            .send();
            let (verdict, detail) = panic::catch_unwind(AssertUnwindSafe(|| runner.run(case)))
                .unwrap_or_else(|_| {
                    (
                        Verdict::Crash,
                        LAST_PANIC.lock().map(|it| it.clone()).unwrap_or_default(),
                    )
                });
            Message::Outcome(verdict, detail).send();
        }
        Message::Done.send();
    }
    Ok(())
}

/// Makes a case that allocates without end abort, before it exhausts the machine.
fn cap_memory() {
    #[cfg(unix)]
    {
        let limit = libc::rlimit {
            rlim_cur: 3 << 30,
            rlim_max: 3 << 30,
        };
        // SAFETY: the call only reads `limit`, which outlives it.
        unsafe { libc::setrlimit(libc::RLIMIT_DATA, &limit) };
    }
}

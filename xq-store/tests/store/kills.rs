//! Kills a writing process at random moments, while this one reads. `XQ_KILLS` sets how often.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use xq_store::{Error, Snapshot, Store};
use xq_tree::edit::{Edit, Edits};

use crate::support::*;

/// A new database is started after this many kills, so that creation is killed too.
const KILLS_PER_DATABASE: usize = 10;

/// The document that commit `n` loads, if it loads one. Some are large enough to be ingested.
fn payload(n: u64) -> Option<String> {
    (n % 3 == 1).then(|| format!("{n} ").repeat(if n.is_multiple_of(4) { 600_000 } else { 100 }))
}

/// Commit `n` appends `n` to a log, and some commits also load or compact.
#[test]
#[ignore = "the process that the kill test starts"]
fn writer() {
    let Some(dir) = std::env::var_os("XQ_KILL_DIR") else {
        return;
    };
    println!("\nready");
    let store = create(
        Path::new(&dir),
        &std::env::var("XQ_KILL_BACKEND").unwrap(),
        "ordpath",
    );
    loop {
        let mut transaction = store.begin().unwrap();
        let n = transaction.snapshot().info().generation + 1;
        if let Some(log) = transaction.snapshot().document("log") {
            let mut edits = Edits::new();
            edits.push(
                log.row() + 1,
                Edit::InsertLast(element(&format!("<e>{n},</e>"))),
            );
            transaction.update(log.tree(), &edits).unwrap();
        } else {
            transaction
                .add(&parse(&["<log>1,</log>"]), &["log"])
                .unwrap();
        }
        if let Some(text) = payload(n) {
            transaction
                .replace(&parse(&[&format!("<p>{text}</p>")]), &["payload"])
                .unwrap();
        }
        if n.is_multiple_of(5) {
            transaction.compact();
        }
        transaction.commit().unwrap();
        println!("{n}");
    }
}

/// The number of commits in the database, after verifying that it has just those, and all of each.
fn commits(dir: &Path) -> u64 {
    let snapshot: Snapshot = match Store::open(dir).and_then(|store| store.snapshot()) {
        Err(Error::NoDatabase(_)) => return 0,
        snapshot => snapshot.unwrap(),
    };
    snapshot.check().unwrap();
    let count = snapshot.info().generation;
    let text = |name| {
        snapshot
            .document(name)
            .map(|node| node.string_value().to_owned())
    };
    assert_eq!(
        text("log"),
        Some((1..=count).map(|n| format!("{n},")).collect())
    );
    assert!(text("payload") == (1..=count).rev().find_map(payload));
    count
}

/// Ends the writer also when an assertion fails.
struct Victim(std::process::Child);

impl Drop for Victim {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[test]
fn a_killed_writer_leaves_every_acknowledged_commit_and_no_part_of_another() {
    let kills = std::env::var("XQ_KILLS").map_or(20, |count| count.parse().unwrap());
    for backend in ON_DISK {
        let (mut random, mut total) = (Random(6), 0);
        for _ in 0..kills / KILLS_PER_DATABASE {
            let (parent, mut known) = (tempfile::tempdir().unwrap(), 0);
            let dir = parent.path().join("db");
            for kill in 0..KILLS_PER_DATABASE {
                let mut command = Command::new(std::env::current_exe().unwrap());
                command
                    .args(["kills::writer", "--exact", "--ignored", "--nocapture"])
                    .stdout(Stdio::piped());
                let mut child = Victim(
                    command
                        .env("XQ_KILL_DIR", &dir)
                        .env("XQ_KILL_BACKEND", backend)
                        .spawn()
                        .unwrap(),
                );
                let mut lines = BufReader::new(child.0.stdout.take().unwrap())
                    .lines()
                    .map(Result::unwrap);
                // Half of the writers get to commit once, however slow the machine is.
                let first = lines.find(|line| {
                    if kill % 2 == 0 {
                        line == "ready"
                    } else {
                        line.parse::<u64>().is_ok()
                    }
                });
                let deadline = Instant::now()
                    + Duration::from_micros(random.below(8_000 << (kill % 5)) as u64);
                while kill % 3 == 0 && Instant::now() < deadline {
                    let seen = commits(&dir);
                    assert!(
                        seen >= known,
                        "a reader went back from commit {known} to {seen}"
                    );
                    known = seen;
                }
                std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
                assert!(child.0.try_wait().unwrap().is_none(), "the writer failed");
                drop(child);
                let acknowledged = first
                    .into_iter()
                    .chain(lines)
                    .filter_map(|line| line.parse().ok())
                    .fold(known, u64::max);
                known = commits(&dir);
                assert!(
                    (acknowledged..=acknowledged + 1).contains(&known),
                    "{acknowledged} acknowledged, {known} found"
                );
            }
            total += known;
        }
        println!("{backend}: {kills} kills among {total} commits");
    }
}

//! Fails each write, sync and rename of a real process in turn, or kills the process there. This
//! reaches inside RocksDB, whose files no layer of ours sees.

use std::path::Path;
use std::process::{Command, Stdio};

use xq_store::{Result, Store};
use xq_tree::edit::{Edit, Edits};

use crate::support::*;

const CALLS: [&str; 4] = [
    "write",
    "fsync",
    "fdatasync",
    "?rename,?renameat,?renameat2",
];

/// For strace: one call fails, the disk stays full from that call on, or the process dies.
const FAULTS: [&str; 3] = [
    "error=EIO:when=N",
    "error=ENOSPC:when=N+",
    "signal=KILL:when=N",
];

fn perform(dir: &Path, work: &str) -> Result<()> {
    let store = Store::open(dir)?;
    let mut transaction = store.begin()?;
    match work {
        "load" => transaction.add(
            &parse(&[&format!("<r>{}</r>", "ingested".repeat(140_000))]),
            &["b"],
        )?,
        "update" => {
            let mut edits = Edits::new();
            edits.push(1, Edit::InsertFirst(element("<n>new</n>")));
            transaction.update(&first_tree(transaction.snapshot()), &edits)?;
        }
        _ => transaction.compact(),
    }
    transaction.commit().map(drop)
}

#[test]
#[ignore = "the process that the test of failing calls starts"]
fn worker() {
    if let (Some(dir), Ok(work)) = (
        std::env::var_os("XQ_FAULT_DIR"),
        std::env::var("XQ_FAULT_WORK"),
    ) {
        std::process::exit(perform(Path::new(&dir), &work).is_err().into());
    }
}

fn state(dir: &Path) -> (u64, Vec<String>) {
    let snapshot = Store::open(dir).unwrap().snapshot().unwrap();
    snapshot.check().unwrap();
    (snapshot.info().generation, contents(&snapshot))
}

/// Whether the worker succeeded, or `None` if it made too few calls for the fault to strike.
fn run_with_fault(dir: &Path, work: &str, call: &str, fault: &str) -> Option<bool> {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let status = Command::new("strace")
        .args([
            "-f",
            &format!("--trace={call}"),
            &format!("--inject={call}:{fault}"),
            "-o",
        ])
        .args([trace.path(), &std::env::current_exe().unwrap()])
        .args([
            "syscalls::worker",
            "--exact",
            "--ignored",
            "--test-threads=1",
        ])
        .env("XQ_FAULT_DIR", dir)
        .env("XQ_FAULT_WORK", work)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .expect("strace is installed");
    let trace = std::fs::read_to_string(trace.path()).unwrap();
    (trace.contains("INJECTED") || trace.contains("SIGKILL")).then_some(status.success())
}

#[test]
#[ignore = "needs strace"]
fn every_failing_call_leaves_the_old_state_or_the_new() {
    for (backend, work) in ON_DISK
        .iter()
        .flat_map(|backend| ["load", "update", "compact"].map(|work| (backend, work)))
    {
        let original = tempfile::tempdir().unwrap();
        add(
            &create(original.path(), backend, "ordpath"),
            "a",
            "<r>old</r>",
        );
        perform(original.path(), "update").unwrap();
        let copy = || {
            let dir = tempfile::tempdir().unwrap();
            copy_folder(original.path(), dir.path());
            dir
        };
        let done = copy();
        perform(done.path(), work).unwrap();
        let (old, new, mut faults) = (state(original.path()), state(done.path()), 0);
        for (call, fault) in CALLS
            .iter()
            .flat_map(|call| FAULTS.map(|fault| (call, fault)))
        {
            for number in 1.. {
                let (dir, fault) = (copy(), fault.replace("=N", &format!("={number}")));
                let Some(succeeded) = run_with_fault(dir.path(), work, call, &fault) else {
                    break;
                };
                let found = state(dir.path());
                assert!(
                    found == new || (found == old && !succeeded),
                    "{backend}, {work}, {call}:{fault}"
                );
                perform(dir.path(), "update").unwrap();
                assert_eq!(state(dir.path()).0, found.0 + 1);
                faults += 1;
            }
        }
        println!("{backend}, {work}: {faults} faults");
        assert!(faults > 15, "strace injected too few faults");
    }
}

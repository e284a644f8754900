//! A fresh folder with the sample document, in which shell commands find the binary as `xq`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Place(tempfile::TempDir);

/// What a command did.
#[derive(Debug)]
pub struct Done {
    pub command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn project_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

impl Place {
    pub fn new() -> Self {
        let place = Self::empty();
        place.write(
            "library.xml",
            std::fs::read(project_root().join("samples/library.xml")).unwrap(),
        );
        place
    }

    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// A shell for `script`. `$DATA` is the folder of the binary fixtures.
    pub fn command(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_xq")).parent().unwrap();
        let mut shell = Command::new("sh");
        shell
            .args(["-c", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_clear();
        shell.env(
            "PATH",
            format!(
                "{}:{}",
                binaries.display(),
                std::env::var("PATH").unwrap_or_default()
            ),
        );
        shell.env("HOME", self.0.path()).env(
            "DATA",
            Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/data"),
        );
        shell
    }

    pub fn run(&self, script: &str) -> Done {
        let output = self.command(script).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Done {
            command: script.to_owned(),
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Asserts success and this output, whose last line feed is left out.
    #[track_caller]
    pub fn prints(&self, script: &str, expected: &str) -> Done {
        let done = self.run(script);
        let expected = if expected.is_empty() {
            String::new()
        } else {
            format!("{expected}\n")
        };
        assert_eq!(
            (done.status, &done.stdout),
            (Some(0), &expected),
            "{done:#?}"
        );
        done
    }

    /// Asserts this exit status, and that standard error has each of `words`.
    #[track_caller]
    pub fn fails(&self, script: &str, status: i32, words: &[&str]) -> Done {
        let done = self.run(script);
        assert_eq!(done.status, Some(status), "{done:#?}");
        done.says(words);
        done
    }
}

impl Done {
    #[track_caller]
    pub fn says(&self, words: &[&str]) {
        for word in words {
            assert!(
                self.stderr.contains(word),
                "`{}` does not say {word:?} in:\n{}",
                self.command,
                self.stderr
            );
        }
    }
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

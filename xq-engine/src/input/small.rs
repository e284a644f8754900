//! Reading many small files, each with one system call between its opening and its closing.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use xq_tree::load::Origin;

/// A file of this size or more is read as a stream.
const LARGE: usize = 32 << 10;

/// Reads small files, and keeps what it knows of the last one's folder.
pub(crate) struct SmallFiles {
    working_folder: PathBuf,
    folder: Option<Folder>,
    buffer: Vec<u8>,
}

struct Folder {
    /// As written, with the closing slash.
    path: String,
    origin: Origin,
    /// Spares the system the walk down the path for each file.
    #[cfg(unix)]
    handle: Option<File>,
}

impl SmallFiles {
    pub(crate) fn new(working_folder: PathBuf) -> Self {
        Self {
            working_folder,
            folder: None,
            buffer: Vec::new(),
        }
    }

    /// The bytes and the origin of a regular file, if it is small and starts with a tag. Any other
    /// file, and any failure, is left to the general way of reading.
    pub(crate) fn read(&mut self, path: &Path) -> Option<(&[u8], Origin)> {
        let location = path.to_str()?;
        let (parent, name) = location.split_at(
            location
                .rfind(std::path::is_separator)
                .map_or(0, |at| at + 1),
        );
        self.folder.take_if(|folder| folder.path != parent);
        let folder = self.folder.get_or_insert_with(|| {
            let path = self.working_folder.join(parent);
            Folder {
                path: parent.to_owned(),
                origin: Origin::of_file(&path),
                #[cfg(unix)]
                handle: File::open(path).ok(),
            }
        });
        #[cfg(unix)]
        let mut file = {
            use rustix::fs::{Mode, OFlags, openat};
            let flags = OFlags::RDONLY | OFlags::CLOEXEC;
            File::from(openat(folder.handle.as_ref()?, name, flags, Mode::empty()).ok()?)
        };
        #[cfg(not(unix))]
        let mut file = File::open(path).ok()?;
        self.buffer.resize(LARGE, 0);
        let len = file.read(&mut self.buffer).ok()?;
        // A regular file gives less than it was asked for only at its end.
        let bytes = &self.buffer[..len];
        (len < LARGE && bytes.starts_with(b"<"))
            .then(|| (bytes, folder.origin.of_entry(name, location)))
    }
}

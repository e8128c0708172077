//! A file that a flag such as `--trace` or `--html` names.

use std::{
    fs::{self, File},
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
};

/// It is opened once, since the reader of a named pipe takes the first close for the end. Its errors
/// name it.
pub struct OutputFile {
    path: PathBuf,
    file: File,
    holds_old_content: bool,
}

impl OutputFile {
    /// Finds a wrong path now, and not after a long run. What the file holds stays until it is written.
    pub fn open(path: PathBuf) -> io::Result<Self> {
        let (file, holds_old_content) = match standard_stream_at(&path) {
            Some(stream) => (stream, false),
            None => {
                let file = File::options().create(true).append(true).open(&path);
                (file.map_err(cannot_write(&path))?, path.is_file())
            }
        };
        Ok(Self {
            path,
            file,
            holds_old_content,
        })
    }

    fn with_file<T>(&mut self, action: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        if std::mem::take(&mut self.holds_old_content) {
            self.file.set_len(0).map_err(cannot_write(&self.path))?;
        }
        action(&mut self.file).map_err(cannot_write(&self.path))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_file(|file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_file(File::flush)
    }
}

/// Opening `/dev/stdout` anew would give a second position in a file that it is redirected to, and
/// the result would be written over the trace.
fn standard_stream_at(path: &Path) -> Option<File> {
    let wanted = fs::metadata(path).ok()?;
    let is_wanted = |it: fs::Metadata| (it.dev(), it.ino()) == (wanted.dev(), wanted.ino());
    let streams = [
        io::stdout().as_fd().try_clone_to_owned(),
        io::stderr().as_fd().try_clone_to_owned(),
    ];
    let mut files = streams.into_iter().flatten().map(File::from);
    files.find(|file| file.metadata().is_ok_and(is_wanted))
}

fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |cause| {
        io::Error::new(
            cause.kind(),
            format!("cannot write {}: {cause}", path.display()),
        )
    }
}

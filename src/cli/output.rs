//! Output files. Each appears whole or not at all, and none may replace an input.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf, is_separator};

use same_file::{Handle, is_same_file};
use tempfile::NamedTempFile;

use super::failure::{BUFFER_BYTES, Failure};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A path that was fit to be written when the command started.
#[derive(Debug)]
pub struct OutputFile {
    /// As the user spelt it.
    name: PathBuf,
    target: Target,
}

#[derive(Debug)]
enum Target {
    /// A file to replace, with links followed, so that writing replaces the file and not a link to it.
    File(PathBuf),
    /// A device, a pipe, or a file that the shell has opened for us. It is written to, never replaced.
    Stream,
    /// Our standard output or error, under another name. Writing through it keeps the two in order.
    Standard(File),
}

impl OutputFile {
    /// Refuses, before any long work, a path that cannot be written or is one of `inputs`.
    pub fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Err(refusal(path, "standard output is for the verdict; name a file"));
        }
        let about = fs::metadata(path).ok();
        if about.as_ref().is_some_and(Metadata::is_dir) || path.to_string_lossy().ends_with(is_separator) {
            return Err(refusal(path, "it is a directory"));
        }
        let is_device = about.as_ref().is_some_and(|about| !about.is_file());
        if !is_device && inputs.iter().any(|input| is_input(path, input.as_ref())) {
            return Err(refusal(path, "it is an input"));
        }
        let target = match about.as_ref().and_then(standard_stream) {
            Some(stream) => Target::Standard(stream),
            None if is_device => Target::Stream,
            None => follow_links(path).map_err(|error| refusal(path, error))?,
        };
        if let Target::File(target) = &target {
            draft(target).map_err(|error| refusal(path, error.kind()))?;
        }
        Ok(Self { name: path.into(), target })
    }

    /// Refuses two outputs that are one file.
    pub fn ensure_distinct<'f>(files: impl IntoIterator<Item = &'f Self>) -> Result<(), Failure> {
        let mut targets = std::collections::HashSet::new();
        let repeated = files
            .into_iter()
            .find(|file| matches!(&file.target, Target::File(path) if !targets.insert(path)));
        repeated.map_or(Ok(()), |file| Err(refusal(&file.name, "it is named for two outputs")))
    }

    /// Writes the file. If `fill` fails, whatever was at the path stays as it was.
    pub fn write(&self, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<(), Failure> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
            fill(&mut out).and_then(|()| out.flush())
        };
        let written = match &self.target {
            Target::Standard(stream) => fill(stream),
            Target::Stream => File::options().append(true).open(&self.name).and_then(|stream| fill(&stream)),
            Target::File(target) => draft(target).and_then(|draft| {
                fill(draft.as_file())?;
                if let Ok(replaced) = fs::metadata(target) {
                    draft.as_file().set_permissions(replaced.permissions())?;
                }
                draft.as_file().sync_all()?;
                Ok(draft.persist(target).map(drop)?)
            }),
        };
        written.map_err(|error| refusal(&self.name, error))
    }
}

/// An empty file beside `target`, with a new file's usual permissions. Dropping it removes it.
fn draft(target: &Path) -> io::Result<NamedTempFile> {
    let directory = target.parent().ok_or(io::ErrorKind::InvalidFilename)?;
    tempfile::Builder::new().prefix(".pramcheck-").make_in(directory, |path| File::create_new(path))
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::usage(format_args!("cannot write {}: {cause}", path.display()))
}

fn is_input(output: &Path, input: &Path) -> bool {
    if input == Path::new("-") {
        return Handle::stdin().is_ok_and(|stdin| Handle::from_path(output).is_ok_and(|file| file == stdin));
    }
    // Comparing opens both, and opening a named pipe would take its data from the reader.
    input.is_file() && is_same_file(output, input).unwrap_or(false)
}

/// A handle to our standard output or error, if `about` describes the same file.
#[cfg(unix)]
fn standard_stream(about: &Metadata) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_same = |stream: &File| {
        stream.metadata().is_ok_and(|ours| (ours.dev(), ours.ino()) == (about.dev(), about.ino()))
    };
    streams.into_iter().flatten().map(File::from).find(is_same)
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<File> {
    None
}

/// Where `path` leads, whether or not a file is there yet.
fn follow_links(path: &Path) -> io::Result<Target> {
    let (mut path, descriptors) = (std::path::absolute(path)?, fs::canonicalize("/dev/fd").ok());
    for _ in 0..MOST_LINKS {
        let (directory, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::InvalidFilename)?;
        let directory = fs::canonicalize(directory)?;
        let resolved = directory.join(name);
        if Some(&directory) == descriptors.as_ref() {
            return fs::metadata(resolved).map(|_| Target::Stream);
        }
        let Ok(link) = fs::read_link(&resolved) else { return Ok(Target::File(resolved)) };
        path = directory.join(link);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NO_INPUTS: &[&Path] = &[];

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("out");
        fs::write(&path, "old").unwrap();
        let file = OutputFile::new(&path, NO_INPUTS).unwrap();

        let half_way = file.write(|out| out.write_all(&[0; 1 << 20]).and(Err(io::Error::other("disk full"))));
        assert!(half_way.unwrap_err().message.ends_with("out: disk full"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);

        file.write(|out| out.write_all(b"new")).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }

    #[test]
    fn an_input_is_refused_under_any_name() {
        let directory = tempfile::tempdir().unwrap();
        let [input, link] = ["in", "link"].map(|name| directory.path().join(name));
        fs::write(&input, "trace").unwrap();
        fs::hard_link(&input, &link).unwrap();
        for alias in [&input, &link, &directory.path().join("./in")] {
            assert!(OutputFile::new(alias, &[&input]).unwrap_err().message.ends_with("it is an input"));
        }
    }

    #[test]
    fn paths_that_cannot_be_written_are_refused_at_once() {
        let directory = tempfile::tempdir().unwrap();
        for name in ["", "new/", "missing/out"] {
            assert!(OutputFile::new(&directory.path().join(name), NO_INPUTS).is_err(), "{name}");
        }
        let twice =
            ["out", "./out"].map(|name| OutputFile::new(&directory.path().join(name), NO_INPUTS).unwrap());
        assert!(OutputFile::ensure_distinct(&twice).is_err());
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_followed_and_permissions_are_kept() {
        use std::os::unix::fs::{PermissionsExt, symlink};

        let directory = tempfile::tempdir().unwrap();
        let [real, link] = ["real", "link"].map(|name| directory.path().join(name));
        fs::write(&real, "old").unwrap();
        fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&real, &link).unwrap();
        OutputFile::new(&link, NO_INPUTS).unwrap().write(|out| out.write_all(b"new")).unwrap();
        assert_eq!(fs::read_to_string(&real).unwrap(), "new");
        assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);
        assert!(link.is_symlink());
    }

    #[cfg(unix)]
    #[test]
    fn a_dangling_link_is_followed_and_a_loop_is_refused() {
        let directory = tempfile::tempdir().unwrap();
        let [real, link, circle] = ["real", "link", "circle"].map(|name| directory.path().join(name));
        for (to, from) in [("middle", "link"), ("real", "middle"), ("circle", "circle")] {
            std::os::unix::fs::symlink(to, directory.path().join(from)).unwrap();
        }
        OutputFile::new(&link, NO_INPUTS).unwrap().write(|out| out.write_all(b"new")).unwrap();
        assert_eq!(fs::read_to_string(&real).unwrap(), "new");
        assert!(link.is_symlink() && OutputFile::new(&circle, NO_INPUTS).is_err());
    }
}

//! Writes that either complete or leave what was there.
//!
//! The new content goes to a hidden sibling, is flushed to the disk, and then takes the name.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, ErrorKind};

/// The most symbolic links that are followed.
const MAX_LINKS: usize = 40;

/// A sibling that is removed when this is dropped, unless it has been renamed.
struct Temporary(PathBuf);

impl Temporary {
    /// Makes one with `create`, which must refuse a name that is taken.
    fn beside<T>(path: &Path, create: impl Fn(&Path) -> io::Result<T>) -> io::Result<(Self, T)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let number = COUNT.fetch_add(1, Ordering::Relaxed);
            let own = path.with_file_name(format!(
                "{}{}-{number}.tmp",
                prefix(path),
                std::process::id()
            ));
            match create(&own) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                other => return other.map(|made| (Self(own), made)),
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0).or_else(|_| fs::remove_dir_all(&self.0));
    }
}

/// How the names of the temporaries of a path begin.
fn prefix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    format!(".mcdsl-{:08x}-", crc32fast::hash(name.as_encoded_bytes()))
}

/// Removes what processes that were killed while they wrote this file have left.
pub fn sweep(path: &Path) {
    let path = resolved(path);
    let (folder, prefix) = (path.with_file_name("."), prefix(&path));
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(&prefix) && name.ends_with(".tmp"))
        {
            _ = fs::remove_file(entry.path());
        }
    }
}

/// Where a path leads, so that a link stays a link.
fn resolved(path: &Path) -> PathBuf {
    let mut path: PathBuf = path.components().collect();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

pub fn explain(path: &Path, error: io::Error) -> Error {
    let error = match error.downcast::<Error>() {
        Ok(own) => return own,
        Err(error) => error,
    };
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "create its folder first",
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            "choose a path that you may write to, and close any program that has it open"
        }
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "free some space, or `keep` fewer variables; what was there is unchanged"
        }
        _ => "choose another path; what was there is unchanged",
    };
    Error::new(
        ErrorKind::NotWritten,
        format!("could not write `{}`: {error}", path.display()),
        remedy,
    )
}

pub fn write_file(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), Error> {
    let attempt = || {
        let (target, old) = (resolved(path), fs::metadata(path).ok());
        match &old {
            Some(old) if !old.is_file() => {
                return Err(io::Error::other("it is not an ordinary file"));
            }
            Some(old) if old.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            _ => {}
        }
        let (temporary, file) = Temporary::beside(&target, |own| File::create_new(own))?;
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out)?;
        out.into_inner()?.sync_all()?;
        fs::rename(&temporary.0, target)
    };
    attempt().map_err(|error| explain(path, error))
}

/// Replaces a folder only if it is empty or has the `marker` file of its kind. No call swaps two folders on
/// every system, so the old one steps aside first, and comes back if the new one cannot take its place.
pub fn write_folder(
    path: &Path,
    marker: &str,
    write: impl FnOnce(&Path) -> io::Result<()>,
) -> Result<(), Error> {
    let attempt = || {
        let target = resolved(path);
        let is_empty = || fs::read_dir(&target).is_ok_and(|mut entries| entries.next().is_none());
        if target.exists() && !target.join(marker).is_file() && !is_empty() {
            return Err(io::Error::other(
                "something else is there, which would be lost",
            ));
        }
        let (new, ()) = Temporary::beside(&target, |own| fs::create_dir(own))?;
        fs::metadata(&target)
            .map_or(Ok(()), |old| fs::set_permissions(&new.0, old.permissions()))?;
        write(&new.0)?;
        if !target.exists() {
            return fs::rename(&new.0, &target);
        }
        let (holder, ()) = Temporary::beside(&target, |own| fs::create_dir(own))?;
        let old = holder.0.join("old");
        fs::rename(&target, &old)?;
        fs::rename(&new.0, &target).inspect_err(|_| {
            if fs::rename(&old, &target).is_err() {
                // Better under another name than gone.
                std::mem::forget(holder);
            }
        })
    };
    attempt().map_err(|error| explain(path, error))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn names(folder: &Path) -> Vec<std::ffi::OsString> {
        fs::read_dir(folder)
            .unwrap()
            .map(|own| own.unwrap().file_name())
            .collect()
    }

    #[test]
    fn a_full_disk_leaves_the_old_file_and_nothing_else() {
        let (folder, ()) =
            Temporary::beside(&std::env::temp_dir().join("any"), |own| fs::create_dir(own))
                .unwrap();
        let path = folder.0.join("draws.csv");
        write_file(&path, |out| out.write_all(b"old")).unwrap();
        let error = write_file(&path, |out| {
            out.write_all(&[0; 1 << 18])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().to_string().contains("free some space"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(names(&folder.0), ["draws.csv"]);
    }

    #[test]
    fn a_full_disk_leaves_the_old_folder_and_nothing_else() {
        let (folder, ()) =
            Temporary::beside(&std::env::temp_dir().join("any"), |own| fs::create_dir(own))
                .unwrap();
        let path = folder.0.join("store");
        write_folder(&path, "mark", |own| fs::write(own.join("mark"), "old")).unwrap();
        let error = write_folder(&path, "mark", |own| {
            fs::write(own.join("mark"), "new")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(error.unwrap_err().kind(), ErrorKind::NotWritten);
        assert_eq!(fs::read(path.join("mark")).unwrap(), b"old");
        assert_eq!(names(&folder.0), ["store"]);
    }
}

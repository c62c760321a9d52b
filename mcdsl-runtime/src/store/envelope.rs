//! The header of a file of ours: what it is, the version of its format, and the checksum and length of its body.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::{Reader, Writer, atomic};
use crate::error::{Error, ErrorKind};

const HEADER: usize = 24;

/// A kind of file.
pub struct Envelope {
    /// As in PNG, the first byte and the line end show a file that was mangled as text.
    pub magic: &'static [u8; 8],
    /// The one that is written. All from 1 up to it are read.
    pub version: u32,
    /// "a saved fit".
    pub name: &'static str,
    /// The remedies for a file of another kind, and for a damaged one.
    pub instead: &'static str,
    pub again: &'static str,
}

impl Envelope {
    pub fn write(
        &self,
        path: &Path,
        put: impl FnOnce(&mut Writer<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        atomic::write_file(path, |out| {
            out.write_all(&[0; HEADER])?;
            let mut body = Writer::new(out);
            put(&mut body)?;
            let (checksum, length) = body.finish();
            out.rewind()?;
            let version = self.version.to_le_bytes();
            out.write_all(
                &[
                    &self.magic[..],
                    &version,
                    &checksum.to_le_bytes(),
                    &length.to_le_bytes(),
                ]
                .concat(),
            )
        })
    }

    /// Checks a file, and gives its body and version to `take`.
    pub fn read<T>(
        &self,
        path: &Path,
        take: impl FnOnce(&mut Reader<'_>, u32) -> io::Result<T>,
    ) -> Result<T, Error> {
        let refuse = |problem: String, remedy| {
            Error::new(
                ErrorKind::InvalidFile,
                format!("`{}` {problem}", path.display()),
                remedy,
            )
        };
        let Self {
            magic,
            version: latest,
            name,
            again,
            ..
        } = *self;
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::InvalidData => refuse(format!("is damaged: {error}"), again),
            io::ErrorKind::OutOfMemory => refuse(
                "does not fit in memory".into(),
                "load it on a larger machine",
            ),
            _ => refuse(
                format!("could not be read: {error}"),
                "check the path, and that you may read it",
            ),
        };
        let (mut file, mut header) = (File::open(path).map_err(unreadable)?, Vec::new());
        (&mut file)
            .take(HEADER as u64)
            .read_to_end(&mut header)
            .map_err(unreadable)?;
        if header.is_empty() || !header.iter().zip(magic).all(|(a, b)| a == b) {
            return Err(refuse(format!("is not {name}"), self.instead));
        } else if header.len() < HEADER {
            return Err(refuse(
                format!("is cut short: it has only {} bytes", header.len()),
                again,
            ));
        }
        let number = |bytes: &[u8]| {
            bytes
                .iter()
                .rev()
                .fold(0, |sum, &byte| sum << 8 | u64::from(byte))
        };
        let (version, checksum, length) = (
            number(&header[8..12]),
            number(&header[12..16]),
            number(&header[16..]),
        );
        if version > latest.into() {
            let problem = format!(
                "has version {version} of the format, and this release reads up to version {latest}"
            );
            return Err(refuse(problem, "update mcdsl"));
        }
        let mut sink = io::sink();
        let mut counter = Writer::new(&mut sink);
        io::copy(&mut file, &mut counter).map_err(unreadable)?;
        let (found, size) = counter.finish();
        if size < length {
            let [size, length] = [size, length].map(|own| own.saturating_add(HEADER as u64));
            return Err(refuse(
                format!("is cut short: it has {size} of its {length} bytes"),
                again,
            ));
        } else if (size, found.into()) != (length, checksum) || version == 0 {
            return Err(refuse("is damaged: its checksum is wrong".into(), again));
        }
        file.seek(SeekFrom::Start(HEADER as u64))
            .map_err(unreadable)?;
        let mut source = BufReader::new(file);
        let mut body = Reader::new(&mut source, length);
        let value = take(&mut body, version as u32).map_err(unreadable)?;
        body.finish().map_err(unreadable).map(|()| value)
    }
}

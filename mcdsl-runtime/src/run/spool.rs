//! Streams the draws of a chain to a file in NumPy's `.npy` format: a header, and then a row of `f64` for each draw.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::columns::Columns;
use crate::error::{Error, ErrorKind};
use crate::store::atomic::{explain, write_file};

const HEADER: u64 = 128;

/// How often the header is brought up to date, so that the file of a run that is under way, or was killed, can be read.
const REFRESH: Duration = Duration::from_millis(100);

pub struct Spool {
    path: PathBuf,
    file: BufWriter<File>,
    draws: usize,
    /// The bytes of the last draw.
    row: Vec<u8>,
    refreshed: Instant,
}

fn path(folder: &Path, chain: usize) -> PathBuf {
    folder.join(format!("chain-{chain}.npy"))
}

/// Makes the folder, names the columns, and removes the files of further chains that an earlier run has left.
pub fn prepare(folder: &Path, columns: &Columns, chains: usize) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(|error| explain(folder, error))?;
    _ = (chains..).try_for_each(|chain| fs::remove_file(path(folder, chain)));
    write_file(&folder.join("columns.txt"), |out| {
        columns.variables().iter().try_for_each(|variable| {
            let mut offsets = variable.kept.iter();
            offsets.try_for_each(|&offset| writeln!(out, "{}", variable.name_of(offset as usize)))
        })
    })
}

impl Spool {
    /// Goes on after so many `draws`, the last of which had this checksum. Whatever follows them is cut off.
    pub fn open(
        folder: &Path,
        chain: usize,
        width: usize,
        (draws, last): (usize, u32),
    ) -> Result<Self, Error> {
        let (path, mut row) = (path(folder, chain), vec![0; 8 * width]);
        fs::create_dir_all(folder).map_err(|error| explain(folder, error))?;
        let opened = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path);
        let mut file = opened.map_err(|error| explain(&path, error))?;
        let end = HEADER + draws as u64 * row.len() as u64;
        if draws > 0 {
            let read = file
                .seek(SeekFrom::Start(end - row.len() as u64))
                .and_then(|_| file.read_exact(&mut row));
            if read.is_err() || crc32fast::hash(&row) != last {
                return Err(Error::new(
                    ErrorKind::InvalidFile,
                    format!(
                        "`{}` no longer has the {draws} draws that were streamed to it",
                        path.display()
                    ),
                    "put it back, or start afresh without the checkpoint",
                ));
            }
        }
        file.set_len(end).map_err(|error| explain(&path, error))?;
        let mut spool = Self {
            file: BufWriter::with_capacity(1 << 16, file),
            path,
            draws,
            row,
            refreshed: Instant::now(),
        };
        spool.flush().map(|_| spool)
    }

    pub fn add(&mut self, draw: impl Iterator<Item = f64>) -> Result<(), Error> {
        for (bytes, value) in self.row.as_chunks_mut().0.iter_mut().zip(draw) {
            *bytes = value.to_le_bytes();
        }
        self.draws += 1;
        let mut written = self.file.write_all(&self.row);
        if written.is_ok() && self.refreshed.elapsed() > REFRESH {
            written = self.refresh();
        }
        written.map_err(|error| explain(&self.path, error))
    }

    /// Hands the draws to the system, and then the header that counts them.
    fn refresh(&mut self) -> io::Result<()> {
        let (draws, width) = (self.draws, self.row.len() / 8);
        let words =
            format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({draws}, {width})}}");
        self.file.rewind()?;
        // The magic, version 1.0, and the length of the words with their padding.
        self.file.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
        writeln!(self.file, "{words:117}")?;
        self.refreshed = Instant::now();
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    /// Makes the file whole on the disk. Returns the checksum of the last draw.
    pub fn flush(&mut self) -> Result<u32, Error> {
        let synced = self
            .refresh()
            .and_then(|()| self.file.get_ref().sync_data());
        synced.map_err(|error| explain(&self.path, error))?;
        Ok(crc32fast::hash(&self.row))
    }
}

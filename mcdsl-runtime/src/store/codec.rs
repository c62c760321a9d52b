//! Numbers, text and collections as bytes.
//!
//! Numbers are little-endian. A sequence or text starts with its length, and a choice with one byte.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::error::{Error, ErrorKind, Location};

/// Counts and sums up what passes through it.
pub struct Writer<'a> {
    out: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
    length: u64,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self {
            out,
            checksum: crc32fast::Hasher::new(),
            length: 0,
        }
    }

    /// The CRC-32 and the number of the bytes.
    pub fn finish(self) -> (u32, u64) {
        (self.checksum.finalize(), self.length)
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes)?;
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Knows how many bytes are left, so that no length in a file can claim more memory than the file has.
pub struct Reader<'a> {
    source: &'a mut dyn Read,
    left: u64,
}

pub fn damaged(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a mut dyn Read, left: u64) -> Self {
        Self { source, left }
    }

    fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.left = self
            .left
            .checked_sub(bytes.len() as u64)
            .ok_or_else(|| damaged("a value runs past the end"))?;
        self.source.read_exact(bytes)
    }

    pub fn finish(&self) -> io::Result<()> {
        if self.left == 0 {
            Ok(())
        } else {
            Err(damaged("something follows the end"))
        }
    }
}

/// What `put` writes.
pub fn to_bytes(put: impl FnOnce(&mut Writer<'_>) -> io::Result<()>) -> Vec<u8> {
    let mut bytes = Vec::new();
    put(&mut Writer::new(&mut bytes)).expect("a list takes any bytes");
    bytes
}

/// What `take` makes of all these bytes.
pub fn from_bytes<T>(
    mut bytes: &[u8],
    take: impl FnOnce(&mut Reader<'_>) -> io::Result<T>,
) -> io::Result<T> {
    let len = bytes.len() as u64;
    let mut reader = Reader::new(&mut bytes, len);
    let value = take(&mut reader)?;
    reader.finish().map(|()| value)
}

/// The CRC-32 of what `put` writes.
pub fn checksum(put: impl FnOnce(&mut Writer<'_>) -> io::Result<()>) -> u32 {
    let mut sink = io::sink();
    let mut writer = Writer::new(&mut sink);
    put(&mut writer).expect("a sink takes any bytes");
    writer.finish().0
}

pub trait Stored: Sized {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()>;

    fn take(from: &mut Reader<'_>) -> io::Result<Self>;

    fn put_all(items: &[Self], out: &mut Writer<'_>) -> io::Result<()> {
        items.iter().try_for_each(|item| item.put(out))
    }

    fn take_all(count: usize, from: &mut Reader<'_>) -> io::Result<Vec<Self>> {
        (0..count).map(|_| Self::take(from)).collect()
    }
}

/// Numbers go in batches, since there may be billions.
const BATCH: usize = 4_096;

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Stored for $type {
            fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
                out.write_all(&self.to_le_bytes())
            }

            fn take(from: &mut Reader<'_>) -> io::Result<Self> {
                let mut bytes = [0; size_of::<Self>()];
                from.fill(&mut bytes).map(|()| Self::from_le_bytes(bytes))
            }

            fn put_all(items: &[Self], out: &mut Writer<'_>) -> io::Result<()> {
                items.chunks(BATCH).try_for_each(|batch| {
                    out.write_all(Vec::from_iter(batch.iter().map(|x| x.to_le_bytes())).as_flattened())
                })
            }

            fn take_all(count: usize, from: &mut Reader<'_>) -> io::Result<Vec<Self>> {
                if count as u64 > from.left / size_of::<Self>() as u64 {
                    return Err(damaged("an array runs past the end"));
                }
                let (mut all, mut batch) = (Vec::new(), Vec::new());
                all.try_reserve_exact(count)?;
                while all.len() < count {
                    batch.resize(BATCH.min(count - all.len()), [0; size_of::<Self>()]);
                    from.fill(batch.as_flattened_mut())?;
                    all.extend(batch.iter().copied().map(Self::from_le_bytes));
                }
                Ok(all)
            }
        }
    )*};
}

numbers!(u8, u32, u64, f64);

/// Stores a type as another: `how` gives that, and `back` returns from it.
macro_rules! stored_as {
    ($($type:ty as $as:ty: $how:expr, $back:expr;)*) => {$(
        impl Stored for $type {
            fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
                let how: fn(&Self) -> $as = $how;
                how(self).put(out)
            }

            fn take(from: &mut Reader<'_>) -> io::Result<Self> {
                let back: fn($as) -> Option<Self> = $back;
                back(<$as>::take(from)?).ok_or_else(|| damaged("a value is out of range"))
            }
        }
    )*};
}

stored_as! {
    usize as u64: |&own| own as u64, |own| own.try_into().ok();
    bool as u8: |&own| own.into(), |own| (own < 2).then_some(own == 1);
    String as Vec<u8>: |own| own.as_bytes().into(), |own| Self::from_utf8(own).ok();
    Arc<str> as String: |own| own.to_string(), |own| Some(own.into());
    Range<usize> as (usize, usize): |own| (own.start, own.end), |own| Some(own.0..own.1);
    DVector<f64> as Vec<f64>: |own| own.as_slice().into(), |own| Some(own.into());
    DMatrix<f64> as ([usize; 2], Vec<f64>): |own| (own.shape().into(), own.as_slice().into()), |([rows, columns], own)| {
        (rows.checked_mul(columns) == Some(own.len())).then(|| Self::from_vec(rows, columns, own))
    };
    Error as (ErrorKind, [String; 2], Option<Location>): |own| {
        (own.kind(), [own.problem(), own.remedy()].map(String::from), own.location().cloned())
    }, |(kind, [problem, remedy], at)| Some(at.iter().fold(Self::new(kind, problem, remedy), Self::at));
}

impl<T: Stored> Stored for Arc<T> {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        T::put(self, out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        T::take(from).map(Self::new)
    }
}

impl<T: Stored> Stored for Arc<[T]> {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.len().put(out)?;
        T::put_all(self, out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        Vec::take(from).map(Self::from)
    }
}

impl<T: Stored> Stored for VecDeque<T> {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.len().put(out)?;
        self.iter().try_for_each(|item| item.put(out))
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        Vec::take(from).map(Self::from)
    }
}

/// With no length before it.
impl<T: Stored, const N: usize> Stored for [T; N] {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        T::put_all(self, out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        T::take_all(N, from)?
            .try_into()
            .map_err(|_| damaged("an array has the wrong length"))
    }

    fn put_all(items: &[Self], out: &mut Writer<'_>) -> io::Result<()> {
        T::put_all(items.as_flattened(), out)
    }
}

impl<A: Stored, B: Stored, C: Stored> Stored for (A, B, C) {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.0.put(out)?;
        self.1.put(out)?;
        self.2.put(out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        Ok((A::take(from)?, B::take(from)?, C::take(from)?))
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.len().put(out)?;
        T::put_all(self, out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        T::take_all(usize::take(from)?, from)
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn put(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.0.put(out)?;
        self.1.put(out)
    }

    fn take(from: &mut Reader<'_>) -> io::Result<Self> {
        Ok((A::take(from)?, B::take(from)?))
    }
}

/// Stores the fields of a struct in the order given. Each must be named, so none can be forgotten.
macro_rules! structs {
    ($($type:ident { $($field:tt),* })*) => {$(
        impl $crate::store::Stored for $type {
            fn put(&self, out: &mut $crate::store::Writer<'_>) -> std::io::Result<()> {
                $($crate::store::Stored::put(&self.$field, out)?;)*
                Ok(())
            }

            fn take(from: &mut $crate::store::Reader<'_>) -> std::io::Result<Self> {
                Ok(Self { $($field: $crate::store::Stored::take(from)?),* })
            }
        }
    )*};
}

/// Stores the byte of a variant, and then its fields.
macro_rules! enums {
    ($($type:ident $(<$($generic:ident),*>)? { $($tag:literal $variant:ident $(($inner:ident))? $({ $($field:ident),* })?),* })*) => {$(
        impl$(<$($generic: $crate::store::Stored),*>)? $crate::store::Stored for $type$(<$($generic),*>)? {
            fn put(&self, out: &mut $crate::store::Writer<'_>) -> std::io::Result<()> {
                match self {$(
                    Self::$variant $(($inner))? $({ $($field),* })? => {
                        <u8 as $crate::store::Stored>::put(&$tag, out)?;
                        $($crate::store::Stored::put($inner, out)?;)?
                        $($($crate::store::Stored::put($field, out)?;)*)?
                    }
                )*}
                Ok(())
            }

            fn take(from: &mut $crate::store::Reader<'_>) -> std::io::Result<Self> {
                match <u8 as $crate::store::Stored>::take(from)? {
                    $($tag => {
                        $(let $inner = $crate::store::Stored::take(from)?;)?
                        $($(let $field = $crate::store::Stored::take(from)?;)*)?
                        Ok(Self::$variant $(($inner))? $({ $($field),* })?)
                    })*
                    _ => Err($crate::store::damaged("a choice is unknown")),
                }
            }
        }
    )*};
}

pub(crate) use {enums, structs};

enums! {
    Option<T> { 0 None, 1 Some(value) }
    Result<T, E> { 0 Ok(value), 1 Err(reason) }
    ErrorKind {
        0 Malformed, 1 LengthMismatch, 2 IndexOutOfRange, 3 InvalidData, 4 OutsideSupport, 5 OutsideDomain, 6 DefinedTwice,
        7 NeverDefined, 8 Cycle, 9 NoValidState, 10 Numerical, 11 InvalidOption, 12 UnknownVariable, 13 Unavailable,
        14 TooLarge, 15 InvalidFile, 16 InvalidMove, 17 NotWritten, 18 Cancelled
    }
}

structs! { Location { file, line } }

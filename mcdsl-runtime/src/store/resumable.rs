//! The part of a kernel that changes as its chain runs.
//!
//! Tapes and data are not saved: a run that resumes plans them again, and loads the rest into them. These bytes are
//! read only by the build that wrote them, so a type may change its fields freely.

use std::io;

use super::{Reader, Writer};

pub trait Resumable {
    fn save(&self, out: &mut Writer<'_>) -> io::Result<()>;

    /// It must have been planned as the one that was saved.
    fn load(&mut self, from: &mut Reader<'_>) -> io::Result<()>;
}

/// Sorts the fields of a struct: `values` are stored whole, `parts` are resumable themselves, and `others` never
/// change or carry nothing from one step to the next. Each must be named, so none can be forgotten.
macro_rules! resumable {
    ($($type:ty {
        $(values: $($value:tt),+;)?
        $(parts: $($part:tt),+;)?
        $(others: $($other:tt),+;)?
    })*) => {$(
        impl $crate::store::Resumable for $type {
            fn save(&self, _out: &mut $crate::store::Writer<'_>) -> std::io::Result<()> {
                let Self { $($($value: _,)+)? $($($part: _,)+)? $($($other: _,)+)? } = self;
                $($($crate::store::Stored::put(&self.$value, _out)?;)+)?
                $($($crate::store::Resumable::save(&self.$part, _out)?;)+)?
                Ok(())
            }

            fn load(&mut self, _from: &mut $crate::store::Reader<'_>) -> std::io::Result<()> {
                $($(self.$value = $crate::store::Stored::take(_from)?;)+)?
                $($($crate::store::Resumable::load(&mut self.$part, _from)?;)+)?
                Ok(())
            }
        }
    )*};
}

pub(crate) use resumable;

/// The plan decides how many items these have.
macro_rules! collections {
    ($($type:ident),*) => {$(
        impl<T: Resumable> Resumable for $type<T> {
            fn save(&self, out: &mut Writer<'_>) -> io::Result<()> {
                self.iter().try_for_each(|item| item.save(out))
            }

            fn load(&mut self, from: &mut Reader<'_>) -> io::Result<()> {
                self.iter_mut().try_for_each(|item| item.load(from))
            }
        }
    )*};
}

collections!(Vec, Option);

impl<T: Resumable + ?Sized> Resumable for Box<T> {
    fn save(&self, out: &mut Writer<'_>) -> io::Result<()> {
        (**self).save(out)
    }

    fn load(&mut self, from: &mut Reader<'_>) -> io::Result<()> {
        (**self).load(from)
    }
}

impl<A: Resumable, B: Resumable> Resumable for (A, B) {
    fn save(&self, out: &mut Writer<'_>) -> io::Result<()> {
        self.0.save(out)?;
        self.1.save(out)
    }

    fn load(&mut self, from: &mut Reader<'_>) -> io::Result<()> {
        self.0.load(from)?;
        self.1.load(from)
    }
}

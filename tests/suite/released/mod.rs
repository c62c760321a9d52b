//! Programs that were written against a release. They are never edited, only added to.
//!
//! If one stops compiling or passing, a change has broken users' programs: mend the library. Each release gets a folder
//! for what it adds. A folder uses only `std` and what `mcdsl` documents, and asserts only what any correct release
//! must give: types, shapes, kinds of error and closed forms, but no wording and no bits of a draw.

mod v0_1;

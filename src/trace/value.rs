//! Processes, keys and values as a program gives them.

use super::Atom;

/// A process name, a key or a value.
///
/// Text equals the number or boolean whose plain spelling it is, so `"7"` and `7` are one value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Value(pub(crate) Atom<'static>);

impl Value {
    /// No value: what a key holds at first, and what a delete writes.
    pub const NULL: Self = Self(Atom::Null);
}

macro_rules! from_spelling {
    ($($source:ty),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self(Atom::text(value.to_string()))
            }
        }
    )*};
}
from_spelling!(&str, &String, String, bool, i32, i64, i128, u32, u64, u128, usize);

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}

//! The canonical form in which processes, keys and values are compared.

use std::borrow::Cow;
use std::fmt::{self, Write};

use super::number::{MAX_PADDING, Number};
use crate::text::is_invisible;

/// A process, key or value in canonical form: two are the same exactly when their atoms are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom<'a> {
    Null,
    /// Text, or the plain spelling of a number or boolean.
    Scalar(Cow<'a, str>),
    /// An array, an object or a number that needs an exponent, as canonical JSON.
    Document(Cow<'a, str>),
}

impl<'a> Atom<'a> {
    /// The atom of quoted text.
    #[inline]
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        if Self::is_scalar(&text) { Self::Scalar(text) } else { Self::long_text(text) }
    }

    /// Whether quoted text is sure to be its own atom.
    #[inline(always)]
    pub fn is_scalar(text: &str) -> bool {
        text.len() <= MAX_PADDING || !text.ends_with(|c: char| c.is_ascii_digit())
    }

    /// Long text may be the plain spelling of a number whose atom has an exponent.
    fn long_text(text: Cow<'a, str>) -> Self {
        let number =
            Number::parse(&text).filter(Number::is_plain).map(|number| number.to_atom().into_owned());
        number.unwrap_or(Self::Scalar(text))
    }

    pub fn into_owned(self) -> Atom<'static> {
        match self {
            Self::Null => Atom::Null,
            Self::Scalar(text) => Atom::Scalar(text.into_owned().into()),
            Self::Document(text) => Atom::Document(text.into_owned().into()),
        }
    }

    /// The atom of the array `[first, second]`.
    pub fn pair(first: &Atom, second: &Atom) -> Self {
        Self::Document(format!("[{},{}]", first.json(), second.json()).into())
    }

    /// Whether it is an array, an object or a set.
    pub fn is_collection(&self) -> bool {
        matches!(self, Self::Document(json) if json.starts_with(['[', '{']))
    }

    /// The bare text, with nothing quoted or escaped.
    #[inline]
    pub fn as_str(&self) -> &str {
        match self {
            Self::Null => "null",
            Self::Scalar(text) | Self::Document(text) => text,
        }
    }

    /// The atom as JSON that reads back as the same atom. It has no invisible characters.
    pub fn json(&self) -> impl fmt::Display {
        let is_literal =
            |text| matches!(text, "true" | "false") || Number::parse(text).is_some_and(|n| n.is_plain());
        fmt::from_fn(move |f| match self {
            Self::Scalar(text) if !is_literal(text) => write!(f, "{}", json_string(text)),
            _ => f.write_str(self.as_str()),
        })
    }

    /// [`Self::json`] as a string.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }
}

impl fmt::Display for Atom<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// `text` in quotes, with JSON's escapes for everything invisible.
pub(crate) fn json_string(text: &str) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        f.write_char('"')?;
        let mut written = 0;
        for (at, c) in text.char_indices().filter(|&(_, c)| matches!(c, '"' | '\\') || is_invisible(c)) {
            f.write_str(&text[written..at])?;
            written = at + c.len_utf8();
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                '\n' => f.write_str("\\n")?,
                '\t' => f.write_str("\\t")?,
                _ => write!(f, "\\u{:04x}", u32::from(c))?,
            }
        }
        f.write_str(&text[written..])?;
        f.write_char('"')
    })
}

//! Values that stand alone: in a table's cell, on a command line or in a certificate.

use super::error::{Scan, Stop};
use super::syntax::{Cursor, Form, Json, Token};
use crate::trace::{Atom, Number, Value};

/// The atom of unquoted text: null, a number, a JSON array or object, or else the text itself.
///
/// A fault's span is within `text`.
#[inline]
pub fn bare(text: &str) -> Scan<Atom<'_>> {
    let special = match text.as_bytes() {
        b"" | b"null" | b"nil" | b"None" => Some(Atom::Null),
        [b'0'..=b'9' | b'-', ..] => Number::parse(text).map(|number| number.to_atom()),
        [b'[', .., b']'] | [b'{', .., b'}'] => document(text)?,
        _ => None,
    };
    Ok(special.unwrap_or_else(|| Atom::text(text)))
}

fn document(text: &str) -> Scan<Option<Atom<'_>>> {
    let mut cursor = Cursor::<Json>::new(text, 0);
    match cursor.atom() {
        Err(Stop::Fault(fault)) if fault.excess.is_some() => Err(Stop::Fault(fault)),
        result => Ok(result.ok().filter(|_| cursor.at == text.len())),
    }
}

/// The elements of an array.
pub fn elements(array: &Atom) -> Option<Vec<Atom<'static>>> {
    let Atom::Document(json) = array else { return None };
    let mut tokens = Token { start: 0, end: json.len(), form: Form::Other }.elements::<Json>(json).ok()??;
    let mut elements = Vec::new();
    while let Some(token) = tokens.next_token().ok()? {
        elements.push(token.atom::<Json>(json).ok()?.into_owned());
    }
    Some(elements)
}

/// The atom that one JSON value spells; the inverse of [`Atom::to_json`].
pub fn atom_from_json(json: &str) -> Option<Atom<'static>> {
    let line = format!("{}\n", json.trim());
    let mut cursor = Cursor::<Json>::new(&line, 0);
    let atom = cursor.atom().ok()?;
    (cursor.at + 1 == line.len()).then(|| atom.into_owned())
}

/// A value as typed on a command line: JSON, or else bare text.
pub fn parse_value(text: &str) -> Value {
    let unquoted = || bare(text.trim()).ok().filter(|_| !text.is_empty()).map(Atom::into_owned);
    atom_from_json(text).or_else(unquoted).map_or_else(|| text.into(), Value)
}

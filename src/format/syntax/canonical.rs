//! Spells a document as JSON in which equal data is equal text.
//!
//! Scalars take their one spelling, and fields are sorted. A set becomes `{"#set":[...]}`, with its
//! members sorted. No tree is built, so memory stays close to the size of the text.

use std::fmt::Write;
use std::ops::Range;

use super::{Collection, Cursor, Dialect, Item, Kind};
use crate::format::error::{Scan, fault};
use crate::format::limits::{MAX_RECORD, value_too_large};
use crate::trace::{Atom, json_string};

impl<'a, D: Dialect> Cursor<'a, D> {
    /// Passes a value, and returns its atom.
    pub fn atom(&mut self) -> Scan<Atom<'a>> {
        match D::begin(self)? {
            Item::Leaf(span) => D::leaf(self.text, span),
            Item::Open(collection) => {
                let mut json = String::new();
                self.nested(|cursor| cursor.spell_collection(collection, &mut json))?;
                Ok(Atom::Document(json.into()))
            }
        }
    }

    fn spell(&mut self, json: &mut String) -> Scan<()> {
        match D::begin(self)? {
            Item::Leaf(span) => append(json, D::leaf(self.text, span.clone())?.json(), span),
            Item::Open(collection) => self.nested(|cursor| cursor.spell_collection(collection, json)),
        }
    }

    fn spell_collection(&mut self, mut collection: Collection, json: &mut String) -> Scan<()> {
        let (opening, closing) = match collection.kind {
            Kind::List => ("[", "]"),
            Kind::Map => ("{", "}"),
            Kind::Set => ("{\"#set\":[", "]}"),
        };
        append(json, opening, self.here())?;
        let (start, mut members) = (json.len(), Vec::new());
        while self.next_in(&mut collection)? {
            if json.len() > start {
                json.push(',');
            }
            let member_start = json.len() as u32;
            if collection.kind == Kind::Map {
                self.spell_name(&mut collection, json)?;
            }
            self.spell(json)?;
            if collection.kind != Kind::List {
                members.push(member_start..json.len() as u32);
            }
        }
        sort_members(json, start, members);
        *json += closing;
        Ok(())
    }

    /// Spells a field's name and its colon, and moves to its value.
    fn spell_name(&mut self, map: &mut Collection, json: &mut String) -> Scan<()> {
        let (start, is_keyword) = (self.at, self.peek()? == b':');
        let mut name = self.atom()?;
        let span = start..self.at;
        if is_keyword && !map.namespace.is_empty() && !name.as_str().contains('/') {
            name = Atom::text(format!("{}/{name}", &self.text[map.namespace.clone()]));
        }
        append(json, format_args!("{}:", json_string(name.as_str())), span.clone())?;
        if self.next_in(map)? { Ok(()) } else { fault("this key has no value", span) }
    }
}

/// Escapes and exponents can make the spelling far longer than its source, so it has a limit too.
fn append(json: &mut String, part: impl std::fmt::Display, span: Range<usize>) -> Scan<()> {
    struct Bounded<'a>(&'a mut String);

    impl Write for Bounded<'_> {
        fn write_str(&mut self, text: &str) -> std::fmt::Result {
            if self.0.len() + text.len() > MAX_RECORD { Err(std::fmt::Error) } else { self.0.write_str(text) }
        }
    }

    write!(Bounded(json), "{part}").map_err(|_| value_too_large(span))
}

/// Sorts the comma-separated `members` that fill `json` from `start` on.
fn sort_members(json: &mut String, start: usize, mut members: Vec<Range<u32>>) {
    let text = |member: &Range<u32>| &json[member.start as usize..member.end as usize];
    if members.is_sorted_by_key(text) {
        return;
    }
    members.sort_unstable_by_key(text);
    let mut sorted = String::with_capacity(json.len() - start + 1);
    members.iter().for_each(|member| sorted.extend([text(member), ","]));
    sorted.pop();
    json.replace_range(start.., &sorted);
}

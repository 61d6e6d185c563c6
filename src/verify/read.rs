//! Reads a certificate as a stream, so that only one entry is in memory, and that one is bounded.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

use serde::Deserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::CertificateError;
use crate::model::claim::{Claim, EntryRecord};
use crate::model::claim::{MEMORY_PER_BYTE, VERSION, VERSION_WITH_GUESSED_STARTS};
use crate::text::{format_size, printable};

/// serde quotes the text that it did not expect, however long.
const LONGEST_MESSAGE: usize = 300;

/// What a certificate takes the keys to start at.
pub(super) struct Starts {
    /// As JSON.
    pub initial: String,
    pub are_guessed: bool,
}

/// Gives each entry to `take`, which may call it malformed.
pub(super) fn read(
    certificate: impl Read,
    memory: usize,
    mut take: impl FnMut(String, Claim) -> Result<(), String>,
) -> Result<Starts, CertificateError> {
    let used = Cell::new(0);
    let input = Bounded { input: certificate, used: &used, most: memory / MEMORY_PER_BYTE };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(input));
    let mut take = |entry: EntryRecord| {
        used.set(0);
        entry.into_claim().and_then(|(process, claim)| take(process, claim))
    };
    let initial =
        json.deserialize_map(Certificate(&mut take)).and_then(|initial| json.end().map(|()| initial));
    initial.map_err(|error| match error.is_io() {
        true => CertificateError::Io(error.into()),
        false => CertificateError::Malformed(printable(&format!("{:.LONGEST_MESSAGE$}", error.to_string()))),
    })
}

/// Fails once more than `most` bytes are read between two resets of `used`.
struct Bounded<'b, R> {
    input: R,
    used: &'b Cell<usize>,
    most: usize,
}

impl<R: Read> Read for Bounded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.used.get() > self.most {
            let fault =
                format!("an entry is longer than {}; try a larger --max-memory", format_size(self.most));
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, fault));
        }
        self.input.read(buffer).inspect(|length| self.used.update(|used| used + length))
    }
}

type Take<'t> = &'t mut dyn FnMut(EntryRecord) -> Result<(), String>;

struct Certificate<'t>(Take<'t>);

impl<'de> Visitor<'de> for Certificate<'_> {
    type Value = Starts;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with version, initial and processes")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Starts, A::Error> {
        let (mut version, mut initial, mut any_initial, mut processes) = (None, None, None, None);
        while let Some(name) = fields.next_key::<String>()? {
            let is_repeated = match &*name {
                "version" => version.replace(fields.next_value::<u64>()?).is_some(),
                "initial" => initial.replace(fields.next_value::<Box<RawValue>>()?).is_some(),
                "any_initial" => any_initial.replace(fields.next_value::<bool>()?).is_some(),
                "processes" => processes.replace(fields.next_value_seed(Entries(&mut *self.0))?).is_some(),
                _ => fields.next_value::<IgnoredAny>().map(|_| false)?,
            };
            if is_repeated {
                return Err(A::Error::custom(format_args!("duplicate field `{name}`")));
            }
            if let Some(other) =
                version.filter(|version| ![VERSION, VERSION_WITH_GUESSED_STARTS].contains(version))
            {
                return Err(unknown_version(other));
            }
        }
        let version = version.ok_or_else(|| A::Error::missing_field("version"))?;
        let are_guessed = version == VERSION_WITH_GUESSED_STARTS;
        if are_guessed && any_initial != Some(true) {
            return Err(unknown_version(version));
        }
        processes.ok_or_else(|| A::Error::missing_field("processes"))?;
        Ok(Starts {
            initial: initial.ok_or_else(|| A::Error::missing_field("initial"))?.get().into(),
            are_guessed,
        })
    }
}

fn unknown_version<E: Error>(version: u64) -> E {
    E::custom(format_args!(
        "version {version}; this pramcheck reads version {VERSION}, and {VERSION_WITH_GUESSED_STARTS} with any_initial"
    ))
}

struct Entries<'t>(Take<'t>);

impl<'de> DeserializeSeed<'de> for Entries<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Entries<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of processes")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while let Some(entry) = entries.next_element()? {
            self.0(entry).map_err(A::Error::custom)?;
        }
        Ok(())
    }
}

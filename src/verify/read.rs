//! Reads a certificate as a stream, so that only one entry is in memory, and that one is bounded.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::CertificateError;
use super::records::{ClaimRecord, EntryRecord, model_named};
use crate::Model;
use crate::model::claim::{Claim, GENERAL_VERSION, MEMORY_PER_BYTE, PLAIN_VERSION, Subject};
use crate::text::{format_size, printable};

/// serde quotes the text that it did not expect, however long.
const LONGEST_MESSAGE: usize = 300;

/// What a certificate is about.
pub(super) struct Header {
    /// What it takes the keys to start at, as JSON.
    pub initial: String,
    pub are_guessed: bool,
    /// In the table's order.
    pub models: Vec<Model>,
    pub is_per_key: bool,
}

/// Is given each entry, and may call it malformed.
type Take<'t> = &'t mut dyn FnMut(Subject, Claim) -> Result<(), String>;

pub(super) fn read(certificate: impl Read, memory: usize, take: Take) -> Result<Header, CertificateError> {
    let used = Cell::new(0);
    let input = Bounded { input: certificate, used: &used, most: memory / MEMORY_PER_BYTE };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(input));
    let mut take = |subject, claim| {
        used.set(0);
        take(subject, claim)
    };
    let header = json.deserialize_map(Certificate(&mut take)).and_then(|header| json.end().map(|()| header));
    header.map_err(|error| match error.is_io() {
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

struct Certificate<'t>(Take<'t>);

impl<'de> Visitor<'de> for Certificate<'_> {
    type Value = Header;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with version, initial and processes")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Header, A::Error> {
        let (mut version, mut initial, mut processes) = (None, None, None);
        let (mut any_initial, mut models, mut per_key, mut claims) = (None, None, None, None);
        while let Some(name) = fields.next_key::<String>()? {
            let is_repeated = match &*name {
                "version" => version.replace(fields.next_value::<u64>()?).is_some(),
                "initial" => initial.replace(fields.next_value::<Box<RawValue>>()?).is_some(),
                "processes" => processes
                    .replace(fields.next_value_seed(Entries(&mut *self.0, EntryRecord::into_claim))?)
                    .is_some(),
                _ if version == Some(PLAIN_VERSION) => fields.next_value::<IgnoredAny>().map(|_| false)?,
                "any_initial" => any_initial.replace(fields.next_value::<bool>()?).is_some(),
                "models" => models.replace(fields.next_value::<Vec<String>>()?).is_some(),
                "per_key" => per_key.replace(fields.next_value::<bool>()?).is_some(),
                "claims" => claims
                    .replace(fields.next_value_seed(Entries(&mut *self.0, ClaimRecord::into_claim))?)
                    .is_some(),
                _ => fields.next_value::<IgnoredAny>().map(|_| false)?,
            };
            if is_repeated {
                return Err(A::Error::custom(format_args!("duplicate field `{name}`")));
            }
            if let Some(other) = version.filter(|version| ![PLAIN_VERSION, GENERAL_VERSION].contains(version))
            {
                return Err(unknown_version(other));
            }
        }
        let version = version.ok_or_else(|| A::Error::missing_field("version"))?;
        let is_general = version == GENERAL_VERSION;
        let (are_guessed, models) = (is_general && any_initial == Some(true), models.filter(|_| is_general));
        if is_general && !are_guessed && models.is_none() {
            return Err(unknown_version(version));
        }
        let is_per_key = models.is_some() && per_key == Some(true);
        let models = match models {
            None => {
                processes.map(|()| vec![Model::Pram]).ok_or_else(|| A::Error::missing_field("processes"))?
            }
            Some(names) if names.is_empty() => return Err(A::Error::custom("`models` is empty")),
            Some(names) => {
                claims.ok_or_else(|| A::Error::missing_field("claims"))?;
                let named: Vec<_> = names
                    .iter()
                    .map(|name| model_named(name))
                    .collect::<Result<_, _>>()
                    .map_err(A::Error::custom)?;
                Model::ALL.iter().copied().filter(|model| named.contains(model)).collect()
            }
        };
        let initial = initial.ok_or_else(|| A::Error::missing_field("initial"))?.get().into();
        Ok(Header { initial, are_guessed, models, is_per_key })
    }
}

fn unknown_version<E: Error>(version: u64) -> E {
    E::custom(format_args!(
        "version {version}; this pramcheck reads version {PLAIN_VERSION}, and {GENERAL_VERSION} with models or any_initial"
    ))
}

struct Entries<'t, Record>(Take<'t>, fn(Record) -> Result<(Subject, Claim), String>);

impl<'de, Record: Deserialize<'de>> DeserializeSeed<'de> for Entries<'_, Record> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, Record: Deserialize<'de>> Visitor<'de> for Entries<'_, Record> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of entries")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while let Some(entry) = entries.next_element()? {
            self.1(entry).and_then(|(subject, claim)| self.0(subject, claim)).map_err(A::Error::custom)?;
        }
        Ok(())
    }
}

//! Cuts a stream into blocks, each of which can be turned into clean text on its own.
//!
//! A cut never splits a character or a CR LF. Clean text is UTF-8 with no byte-order marks and
//! nothing that pasting added, and every line of it ends in LF, the last one too.

use std::io::{self, Read};

use encoding_rs::WINDOWS_1252;
use memchr::{memchr_iter, memchr2, memmem, memrchr2};

use super::pasted::{MAX_COLOUR, Margins, remove_colours};
use super::stream::Stream;

/// Small enough to stay in a core's cache between being read and being parsed.
pub const BLOCK_SIZE: usize = 128 << 10;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// What a lone CR becomes: a line end like any other, which a quoted cell can still turn back into a CR.
/// The original cannot have had these bytes, as their first CR would have been a lone one.
pub const LONE_CR: &str = "\r\r\n";

/// Guesses where a record begins, late in some bytes. A wrong guess costs only time.
pub type Cutter = fn(&[u8]) -> Option<usize>;

/// The start of the last line.
pub fn cut_at_line(bytes: &[u8]) -> Option<usize> {
    // A CR at the very end may be half of a CR LF.
    memrchr2(b'\n', b'\r', bytes.strip_suffix(b"\r").unwrap_or(bytes)).map(|at| at + 1)
}

pub struct Blocks<'a> {
    stream: Stream<'a>,
    size: usize,
    pub margins: Margins,
    /// What followed the last cut.
    carried: Vec<u8>,
    at_line_start: bool,
    ended: bool,
}

impl<'a> Blocks<'a> {
    pub fn new(stream: Stream<'a>, size: usize) -> Self {
        Self {
            stream,
            size,
            margins: Margins::default(),
            carried: Vec::new(),
            at_line_start: true,
            ended: false,
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The next block, in `bytes`'s allocation. There is none after an error.
    pub fn next(&mut self, mut bytes: Vec<u8>, cutter: Cutter) -> Option<io::Result<Block>> {
        if self.ended {
            return None;
        }
        let wanted = self.carried.len() + self.size;
        bytes.resize(wanted, 0);
        bytes[..self.carried.len()].copy_from_slice(&self.carried);
        let mut filled = self.carried.len();
        while filled < wanted && !self.ended {
            match self.stream.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.ended = true;
                    return Some(Err(error));
                }
            }
        }
        bytes.truncate(filled);
        let starts_line = self.at_line_start;
        if self.ended {
            // DOS tools end a file with Ctrl-Z.
            bytes.pop_if(|last| *last == 0x1a);
            if bytes.last().map_or(!starts_line, |last| *last != b'\n') {
                bytes.push(b'\n');
            }
        } else {
            let cut = cutter(&bytes).filter(|&cut| cut > 0).unwrap_or_else(|| cut_at_character(&bytes));
            self.carried.clear();
            self.carried.extend(bytes.drain(cut..));
            self.at_line_start = bytes.last().map_or(starts_line, |last| matches!(last, b'\n' | b'\r'));
        }
        Some(Ok(Block { bytes, starts_line, margins: self.margins }))
    }
}

/// The start of the last character, counting CR LF as one, and also a colour code.
fn cut_at_character(bytes: &[u8]) -> usize {
    if let Some(code) = (0..bytes.len()).rev().take(MAX_COLOUR).find(|&at| bytes[at] == 0x1b) {
        return code;
    }
    let is_start =
        |&at: &usize| bytes[at] & 0xc0 != 0x80 && !(bytes[at] == b'\n' && bytes[..at].ends_with(b"\r"));
    (0..bytes.len()).rev().take(4).find(is_start).unwrap_or(bytes.len())
}

pub struct Block {
    bytes: Vec<u8>,
    starts_line: bool,
    margins: Margins,
}

/// Which encodings a text's characters beyond ASCII were in, and whether it had colours.
#[derive(Clone, Copy, Default)]
pub struct Encodings {
    utf8: bool,
    windows: bool,
    pub colours: bool,
}

impl Encodings {
    pub fn add(&mut self, other: Self) {
        self.utf8 |= other.utf8;
        self.windows |= other.windows;
        self.colours |= other.colours;
    }

    pub fn are_mixed(self) -> bool {
        self.utf8 && self.windows
    }
}

impl Block {
    /// Bytes that are not UTF-8 are taken as Windows-1252, which gives each its own character.
    pub fn decode(self) -> (String, Encodings) {
        let Self { mut bytes, starts_line, margins } = self;
        let mut encodings = Encodings::default();
        if memchr2(b'\r', 0x1b, &bytes).is_some() {
            end_lines_with_lf(&mut bytes);
            encodings.colours = remove_colours(&mut bytes);
        }
        if !bytes.is_ascii() {
            remove_byte_order_marks(&mut bytes, starts_line);
            encodings.utf8 = !bytes.is_ascii();
        }
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::new();
            (encodings.utf8, encodings.windows) = (false, true);
            for chunk in error.as_bytes().utf8_chunks() {
                encodings.utf8 |= !chunk.valid().is_ascii();
                text += chunk.valid();
                text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
            }
            text
        });
        (if margins == Margins::default() { text } else { margins.remove(&text, starts_line) }, encodings)
    }
}

/// Gives each lone CR an LF. Parsers take a CR as a space.
fn end_lines_with_lf(bytes: &mut Vec<u8>) {
    let (mut ended, mut from) = (Vec::new(), 0);
    for at in memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n')) {
        ended.extend(&bytes[from..at]);
        ended.extend(LONE_CR.as_bytes());
        from = at + 1;
    }
    if from > 0 {
        ended.extend(&bytes[from..]);
        *bytes = ended;
    }
}

/// Files joined end to end have a mark at the start of each.
fn remove_byte_order_marks(bytes: &mut Vec<u8>, starts_line: bool) {
    let (mut kept, mut from) = (Vec::new(), 0);
    for at in memmem::find_iter(bytes, BYTE_ORDER_MARK) {
        if at.checked_sub(1).map_or(starts_line, |before| bytes[before] == b'\n') {
            kept.extend(&bytes[from..at]);
            from = at + BYTE_ORDER_MARK.len();
        }
    }
    if from > 0 {
        kept.extend(&bytes[from..]);
        *bytes = kept;
    }
}

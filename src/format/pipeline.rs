//! Parses a stream's blocks in parallel, with the result of parsing it from start to end.
//!
//! Each block is parsed on the guess that it begins between two records, in the state that was last
//! known. Results are then taken in order, and one whose guess was wrong is thrown away and parsed
//! again behind the text that came before it. So neither the trace nor the first error depends on
//! the number of threads.

use std::{io, mem};

use super::InputError;
use super::blocks::{Block, Blocks, Cutter, Encodings, cut_at_line};
use super::error::{Fault, Scan, Stop};
use super::limits::{MAX_RECORD, RECORD_TOO_LARGE};
use super::pasted::Margins;

/// A format's grammar.
pub trait Parser: Sync {
    /// What the meaning of a record depends on, apart from its own text.
    type State: Copy + Default + PartialEq + Send + Sync;
    type Batch: Default + Send;
    const CUTTER: Cutter = cut_at_line;
    /// The message for a record that is still open at the end of the file.
    const CUT_SHORT: &str = "the file ends in the middle of this record";

    /// Parses the whole records in `text`, which may end anywhere.
    fn parse(&self, text: &str, progress: &mut Progress<Self::State, Self::Batch>) -> Scan<()>;

    /// What is wrong with a file that ends in `state`.
    fn unfinished(_state: Self::State) -> Option<&'static str> {
        None
    }
}

/// What a parser has done so far.
pub struct Progress<State, Batch> {
    /// The bytes that it is finished with.
    pub consumed: usize,
    /// The state after those.
    pub state: State,
    pub batch: Batch,
    /// Whether it met a record, even one that comes to nothing.
    pub has_records: bool,
}

/// The length of the longest record with its line end.
const WINDOW: usize = MAX_RECORD + 2;

/// Several, so that threads finish a round at about the same time.
const BLOCKS_PER_THREAD: usize = 6;
/// Bounds the text in memory on a machine with many cores.
const MAX_BLOCKS_PER_ROUND: usize = 96;

/// A stream of text, and the part of it that has been read but not parsed.
pub struct Source<'a> {
    blocks: Blocks<'a>,
    pending: Pending,
}

#[derive(Default)]
struct Pending {
    text: String,
    lines_before: u64,
    encodings: Encodings,
}

impl<'a> Source<'a> {
    pub fn new(blocks: Blocks<'a>) -> Self {
        Self { blocks, pending: Pending::default() }
    }

    /// The text that has been read ahead.
    pub fn head(&self) -> &str {
        &self.pending.text
    }

    /// Reads ahead until the head has `length` bytes. False if the stream ended first.
    pub fn fill_head(&mut self, length: usize) -> Result<bool, InputError> {
        while self.pending.text.len() < length {
            let Some(block) = self.blocks.next(Vec::new(), cut_at_line) else { return Ok(false) };
            let (text, encodings) = block.map_err(InputError::io)?.decode();
            self.pending.text += &text;
            self.pending.encodings.add(encodings);
        }
        Ok(true)
    }

    /// Removes more margins, from the head and from all that follows.
    pub fn remove(&mut self, more: Margins) {
        self.pending.text = more.remove(&self.pending.text, true);
        self.blocks.margins.has_fences |= more.has_fences;
        self.blocks.margins.has_numbers |= more.has_numbers;
    }

    /// Drops the head's first `length` bytes.
    pub fn skip(&mut self, length: usize) {
        self.pending.lines_before += count_lines(&self.pending.text[..length]);
        self.pending.text.drain(..length);
    }

    /// Gives `sink` each batch in order, with the number of its line zero. Says how the text was encoded.
    pub fn run<P: Parser>(
        self,
        parser: &P,
        sink: impl FnMut(P::Batch, u64) -> Result<(), InputError>,
    ) -> Result<Encodings, InputError> {
        let Self { mut blocks, pending } = self;
        let (state, stride) = (P::State::default(), blocks.size());
        let mut merger = Merger { parser, sink, pending, state, stride, retry_at: 0, has_records: false };
        merger.parse_pending()?;

        let round = (BLOCKS_PER_THREAD * rayon::current_num_threads()).min(MAX_BLOCKS_PER_ROUND);
        let mut read = |mut spare: Vec<Vec<u8>>| -> Vec<_> {
            (0..round).map_while(|_| blocks.next(spare.pop().unwrap_or_default(), P::CUTTER)).collect()
        };
        let (mut unparsed, mut parsed) = (read(Vec::new()), Vec::new());
        while !(unparsed.is_empty() && parsed.is_empty()) {
            // The pool parses one round while this thread merges the last and reads the next.
            let mut results: Vec<_> = unparsed.iter().map(|_| None).collect();
            let state = merger.state;
            unparsed = rayon::in_place_scope(|scope| {
                for (block, result) in unparsed.into_iter().zip(&mut results) {
                    scope.spawn(move |_| *result = Some(block.map(|block| Guess::new(parser, block, state))));
                }
                let spare = parsed.into_iter().flatten().map(|guess| merger.merge(guess));
                spare.collect::<Result<_, _>>().map(&mut read)
            })?;
            parsed = results;
        }
        merger.finish()
    }
}

/// The outcome of parsing some text.
struct Parsed<P: Parser> {
    progress: Progress<P::State, P::Batch>,
    lines: u64,
    fault: Option<Box<Fault>>,
}

impl<P: Parser> Parsed<P> {
    fn new(parser: &P, text: &str, state: P::State) -> Self {
        let mut progress = Progress { consumed: 0, state, batch: P::Batch::default(), has_records: false };
        let fault = match parser.parse(text, &mut progress) {
            Ok(()) | Err(Stop::Incomplete) => None,
            Err(Stop::Fault(fault)) => Some(fault),
        };
        Self { lines: count_lines(&text[..progress.consumed]), progress, fault }
    }
}

/// A block, parsed as if it began between two records in the `assumed` state.
struct Guess<P: Parser> {
    text: String,
    encodings: Encodings,
    assumed: P::State,
    parsed: Parsed<P>,
}

impl<P: Parser> Guess<P> {
    fn new(parser: &P, block: Block, assumed: P::State) -> Self {
        let (text, encodings) = block.decode();
        Self { parsed: Parsed::new(parser, &text, assumed), text, encodings, assumed }
    }
}

struct Merger<'a, P: Parser, Sink> {
    parser: &'a P,
    sink: Sink,
    pending: Pending,
    state: P::State,
    /// How much pending text is parsed at once, unless a record needs more.
    stride: usize,
    /// Waiting for the pending text to double keeps the work on a long record linear.
    retry_at: usize,
    has_records: bool,
}

impl<P: Parser, Sink: FnMut(P::Batch, u64) -> Result<(), InputError>> Merger<'_, P, Sink> {
    /// Takes the next block, and returns its allocation.
    fn merge(&mut self, guess: io::Result<Guess<P>>) -> Result<Vec<u8>, InputError> {
        let Guess { text, encodings, assumed, parsed } = guess.map_err(InputError::io)?;
        self.pending.encodings.add(encodings);
        if self.pending.text.is_empty() && assumed == self.state {
            let consumed = self.accept(parsed, &text)?;
            self.pending.text += &text[consumed..];
            self.retry_at = 0;
        } else {
            self.pending.text += &text;
            if self.pending.text.len() >= self.retry_at {
                self.parse_pending()?;
            }
        }
        Ok(text.into_bytes())
    }

    fn parse_pending(&mut self) -> Result<(), InputError> {
        let mut text = mem::take(&mut self.pending.text);
        let (mut rest, mut window) = (&text[..], self.retry_at.max(self.stride));
        loop {
            let part = &rest[..rest.ceil_char_boundary(window)];
            let consumed = self.accept(Parsed::new(self.parser, part, self.state), part)?;
            if consumed == 0 && part.len() >= WINDOW {
                return Err(self.locate(Fault::new(RECORD_TOO_LARGE, 0..1), part));
            }
            let is_all = part.len() == rest.len();
            rest = &rest[consumed..];
            if is_all {
                break;
            }
            window = if consumed == 0 { (2 * window).min(WINDOW) } else { self.stride };
        }
        self.retry_at = (2 * rest.len()).min(WINDOW);
        text.drain(..text.len() - rest.len());
        self.pending.text = text;
        Ok(())
    }

    /// Takes the records before any fault, since one of those may be at fault too.
    fn accept(&mut self, parsed: Parsed<P>, text: &str) -> Result<usize, InputError> {
        let Progress { consumed, state, batch, has_records } = parsed.progress;
        (self.sink)(batch, self.pending.lines_before + 1)?;
        if let Some(fault) = parsed.fault {
            return Err(self.locate(*fault, text));
        }
        self.pending.lines_before += parsed.lines;
        self.has_records |= has_records;
        self.state = state;
        Ok(consumed)
    }

    fn locate(&self, fault: Fault, text: &str) -> InputError {
        fault.locate(text, self.pending.lines_before + 1)
    }

    fn finish(mut self) -> Result<Encodings, InputError> {
        self.parse_pending()?;
        let rest = &self.pending.text;
        if !rest.is_empty() {
            return Err(self.locate(Fault::new(P::CUT_SHORT, 0..rest.len()), rest));
        }
        if let Some(message) = P::unfinished(self.state) {
            return Err(InputError::new(message).on_line(self.pending.lines_before));
        }
        if !self.has_records {
            return Err(InputError::new("no operations"));
        }
        Ok(self.pending.encodings)
    }
}

pub fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// Parses a format whose records are lines. `parse` gets the text up to and including a line's end,
/// where the line starts, and its number. It says whether the line was a record.
pub fn parse_lines<State, Batch>(
    text: &str,
    progress: &mut Progress<State, Batch>,
    mut parse: impl FnMut(&str, usize, u32, &mut Progress<State, Batch>) -> Scan<bool>,
) -> Scan<()> {
    for (line, end) in (0..).zip(memchr::memchr_iter(b'\n', text.as_bytes())) {
        if end > progress.consumed {
            progress.has_records |= parse(&text[..=end], progress.consumed, line, progress)?;
        }
        progress.consumed = end + 1;
    }
    Ok(())
}

//! Undoes what was done to a file as a whole: gzip and UTF-16.
//!
//! Damage is an error. Replacing a bad character could make two different values equal.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};
use flate2::bufread::GzDecoder;

use super::InputError;

pub type Stream<'a> = Box<dyn Read + 'a>;

/// How many bytes tell what a stream is.
const PREFIX: u64 = 1024;

const GZIP: &[u8] = b"\x1f\x8b";

/// Downloads are sometimes compressed a second time.
const MAX_GZIP_LAYERS: usize = 2;

const UNSUPPORTED: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive or a workbook; extract the trace, or save it as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it first"),
    (b"\xfd7zXZ\0", "compressed with xz; decompress it first"),
    (b"BZh91AY", "compressed with bzip2; decompress it first"),
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32; save it as UTF-8"),
];

/// The text in `input`, in an encoding that agrees with ASCII.
pub fn open<'a>(input: impl Read + 'a) -> Result<Stream<'a>, InputError> {
    let (mut prefix, mut stream) = peek(Box::new(input))?;
    for _ in 0..MAX_GZIP_LAYERS {
        if prefix.starts_with(GZIP) {
            (prefix, stream) = peek(Box::new(Gzip(Some(GzDecoder::new(BufReader::new(stream))))))?;
        }
    }
    if let Some((_, what)) = UNSUPPORTED.iter().find(|(magic, _)| prefix.starts_with(magic)) {
        return Err(InputError::new(format!("this is a binary file: it is {what}")));
    }
    if let Some(encoding) = utf16(&prefix) {
        let decoder = Some(encoding.new_decoder_with_bom_removal());
        (prefix, stream) = peek(Box::new(Utf16 { input: stream, decoder, decoded: Cursor::default() }))?;
    }
    if prefix.contains(&0) {
        return Err(InputError::new("this is a binary file, not a trace"));
    }
    Ok(stream)
}

/// A stream's first bytes, and the whole stream.
fn peek(mut stream: Stream) -> Result<(Vec<u8>, Stream), InputError> {
    let mut prefix = Vec::new();
    stream.by_ref().take(PREFIX).read_to_end(&mut prefix).map_err(InputError::io)?;
    // A terminal would wait for a second end of input.
    let rest = stream.take(if prefix.len() < PREFIX as usize { 0 } else { u64::MAX });
    Ok((prefix.clone(), Box::new(Cursor::new(prefix).chain(rest))))
}

/// With no byte-order mark, UTF-16 shows in the zero halves of its ASCII characters.
fn utf16(prefix: &[u8]) -> Option<&'static Encoding> {
    let units = prefix.as_chunks::<2>().0;
    let mostly_ascii = |decode: fn([u8; 2]) -> u16| {
        2 * units.iter().filter(|&&unit| matches!(decode(unit), 9..0x7f)).count() > units.len()
    };
    if prefix.starts_with(b"\xff\xfe") || mostly_ascii(u16::from_le_bytes) {
        Some(UTF_16LE)
    } else if prefix.starts_with(b"\xfe\xff") || mostly_ascii(u16::from_be_bytes) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// The part that is being read, until all have ended.
struct Gzip<'a>(Option<GzDecoder<BufReader<Stream<'a>>>>);

impl Gzip<'_> {
    fn read_parts(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(part) = &mut self.0 {
            let count = part.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = pass_padding(part.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|part| GzDecoder::new(part.into_inner()));
        }
        Ok(0)
    }
}

/// Tapes and block devices fill a file up with zeros, and editors end it with a line. Says if more follows.
fn pass_padding(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        let padding = bytes.iter().take_while(|byte| matches!(byte, 0 | b'\r' | b'\n')).count();
        if padding == 0 {
            return Ok(!bytes.is_empty());
        }
        input.consume(padding);
    }
}

/// Says that it is the compression that is at fault.
impl Read for Gzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_parts(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "the gzip data is cut short"),
            ErrorKind::InvalidInput => {
                io::Error::new(error.kind(), format!("the gzip data is damaged: {error}"))
            }
            _ => error,
        })
    }
}

struct Utf16<'a> {
    input: Stream<'a>,
    /// None once the input has ended.
    decoder: Option<Decoder>,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.position() == self.decoded.get_ref().len() as u64 {
            let Some(decoder) = &mut self.decoder else { break };
            let mut units = [0; 1 << 14];
            let count = self.input.read(&mut units)?;
            // Two bytes become at most three, and the decoder may hold half a character from before.
            let mut text = String::with_capacity(2 * count + 16);
            let (result, _) =
                decoder.decode_to_string_without_replacement(&units[..count], &mut text, count == 0);
            if result != DecoderResult::InputEmpty {
                return Err(io::Error::new(
                    ErrorKind::InvalidData,
                    "the UTF-16 text is damaged or cut short",
                ));
            }
            self.decoded = Cursor::new(text.into_bytes());
            self.decoder.take_if(|_| count == 0);
        }
        self.decoded.read(buffer)
    }
}

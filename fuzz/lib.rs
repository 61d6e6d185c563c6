//! What must hold for any input at all.

use pramcheck::Reader;

/// Reading gives a trace, or a one-line error that names a line of the input. It never panics.
pub fn read(reader: Reader, input: &[u8]) {
    if let Err(error) = reader.max_memory(1 << 28).read(input) {
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
        let lines = 1 + input.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).count() as u64;
        let is_gzip = input.starts_with(b"\x1f\x8b");
        assert!(is_gzip || error.line().is_none_or(|line| (1..=lines).contains(&line)), "{error:?}");
    }
}

//! Detection, and every reader behind it.

#![no_main]

use pramcheck::{Field, Reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    pramcheck_fuzz::read(Reader::default(), input);
    let with_paths = Reader::default().field(Field::Value, "Input.Value").field(Field::Result, "value.1");
    let reader = if input.len().is_multiple_of(2) { Reader::default() } else { with_paths };
    pramcheck_fuzz::read(reader.any_initial(true).null(1), input);
});

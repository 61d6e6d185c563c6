//! Detection, and every reader behind it.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| pramcheck_fuzz::read(pramcheck::Reader::default(), input));

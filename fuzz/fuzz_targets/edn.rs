//! The EDN reader: on whole histories, and on a single value, which is then spelled out in full.

#![no_main]

use pramcheck::{Format, Reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let as_value = [b"{:process 0, :type :ok, :f :write, :value [", input, b"]}"].concat();
    for history in [input, &as_value] {
        pramcheck_fuzz::read(Reader::default().format(Format::Jepsen), history);
    }
});

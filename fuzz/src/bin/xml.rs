//! The XML parser and the loader, on any bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| xq_fuzz::compare_readings(
    input,
    std::sync::Arc::new(xq_xml::NoResolver)
));

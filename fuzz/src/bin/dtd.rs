//! The DTD parser, on an external subset.
#![no_main]

use std::sync::Arc;

use xq_xml::{Request, Resolution, Resolver, Result};

/// Answers every request with the same bytes.
struct Fixed(Vec<u8>);

impl Resolver for Fixed {
    fn resolve(&self, request: &Request<'_>) -> Result<Resolution> {
        Ok(match request.system_id {
            "" => Resolution::Skipped("it has no name".into()),
            name => Resolution::Found {
                location: name.into(),
                reader: Box::new(std::io::Cursor::new(self.0.clone())),
            },
        })
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let (subset, content) = (
        parts.next().unwrap_or_default(),
        parts.next().unwrap_or(b"<a/>"),
    );
    xq_fuzz::compare_readings(
        &[b"<!DOCTYPE a SYSTEM 'a.dtd'>", content].concat(),
        Arc::new(Fixed(subset.to_vec())),
    );
});

//! The parser, seen through its public interface.

mod content;
mod dtd;
mod encodings;
mod escaping;
mod faults;
mod files;
mod limits;
mod oracle;
mod splitting;
mod support;

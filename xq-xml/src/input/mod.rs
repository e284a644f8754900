//! Bytes to blocks of checked UTF-8 text.

mod block;
mod declaration;
mod decoder;
mod encoding;
mod threads;

pub(crate) use block::Block;
pub(crate) use declaration::Declaration;
pub(crate) use decoder::{Decoder, Role, read_whole};
pub(crate) use encoding::Converter;
pub(crate) use threads::{Consumer, share_out};

//! All changes to a segment since it was written.
//!
//! A patch spells out the changed forest in document order, as a list of pieces. A *run* stands
//! for consecutive sibling subtrees of the base that are wholly unchanged. Every other node, be it
//! new, changed or above a change, is a piece of its own. So a patch grows with the number of
//! changes and their depth, and not with the base.

mod apply;
mod counts;
mod labels;
mod view;

use bincode::{Decode, Encode};
use xq_tree::{Column, Row, Tree};

pub(crate) use apply::{Span, apply};
pub(crate) use labels::{LabelPatch, count_moved, relabel};
pub(crate) use view::View;

use crate::Result;
use crate::pack::no_memory;

#[derive(Clone, Default, Encode, Decode)]
pub(crate) struct Patch {
    pieces: Vec<Piece>,
    /// The content of the text nodes among the pieces.
    text: Vec<u8>,
    /// The values of the other leaves among the pieces, each after its length.
    values: Vec<u8>,
}

#[derive(Clone, Copy, Encode, Decode)]
enum Piece {
    Run {
        first: Row,
        rows: u32,
        text_start: u64,
        text_len: u64,
    },
    Node {
        word: u32,
        size: u32,
        /// The bytes that it has in `text` or `values`.
        len: u64,
        /// For a document node, its row in the base.
        document: Option<Row>,
    },
}

impl Patch {
    /// The patch that changes nothing.
    pub fn identity(base: &Tree) -> Self {
        let run = Piece::Run {
            first: 0,
            rows: base.len(),
            text_start: 0,
            text_len: base.parts().text.len() as u64,
        };
        Self {
            pieces: vec![run],
            ..Self::default()
        }
    }

    pub fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn content_bytes(&self) -> usize {
        self.text.len() + self.values.len()
    }

    /// The rows and the bytes of text that are still taken from the base.
    pub fn used_of_base(&self) -> (u64, u64) {
        self.pieces
            .iter()
            .fold((0, 0), |(all_rows, all_text), piece| match *piece {
                Piece::Run { rows, text_len, .. } => {
                    (all_rows + u64::from(rows), all_text + text_len)
                }
                Piece::Node { .. } => (all_rows, all_text),
            })
    }
}

/// A column of bytes that `copy` fills. Given a position and some room, it writes the bytes from
/// there on that lie in one source, and returns how many they are.
fn spliced(
    len: u64,
    copy: impl Fn(u64, &mut [u8]) -> usize + Send + Sync + 'static,
) -> Result<Column<u8>> {
    let fill = move |page: usize, bytes: &mut [u8]| {
        let mut done = 0;
        while done < bytes.len() {
            done += copy(
                (page * xq_tree::PAGE_BYTES + done) as u64,
                &mut bytes[done..],
            );
        }
        Ok(())
    };
    Column::filled(len as usize, fill).map_err(no_memory)
}

/// Copies at most `left` bytes from `start` on, out of a stored column or the patch's own bytes.
fn copy_from(
    base: &Column<u8>,
    own: Option<&[u8]>,
    start: u64,
    left: u64,
    into: &mut [u8],
) -> usize {
    let len = into.len().min(left as usize);
    let range = start as usize..start as usize + len;
    into[..len]
        .copy_from_slice(own.map_or_else(|| base.slice(range.clone()), |own| &own[range.clone()]));
    len
}

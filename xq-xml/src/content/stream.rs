//! Driving one input, block by block.

use std::io::Read;

use super::{Document, Machine};
use crate::input::{Block, Consumer, Declaration, Decoder, Role, read_whole, share_out};
use crate::lexer::{DOCTYPE, Lexer, Stop};
use crate::options::Budget;
use crate::{Error, Handler, Position, Result};

/// An input shorter than this many blocks is not worth a thread.
const BLOCKS_BEFORE_THREADS: usize = 4;

/// A document or an external entity that is being read.
struct Stream<'a, H> {
    machine: &'a mut Machine,
    handler: &'a mut H,
    location: Option<&'a str>,
    /// Whether the bytes were read before, and so count as expansion and not as input.
    repeated: bool,
    /// The place of the first byte that has not been replayed.
    position: Position,
    /// The start of a token that the last block did not finish.
    pending: Block,
    /// The length at which `pending` is lexed again. It doubles, so a huge token takes linear time.
    retry: usize,
    /// Where the CDATA section in `pending` started, if a part of it has been reported.
    section: Option<Position>,
}

impl Machine {
    /// Parses a document or a fragment.
    pub(crate) fn run<H: Handler>(
        &mut self,
        reader: &mut (dyn Read + Send),
        role: Role,
        location: Option<&str>,
        handler: &mut H,
    ) -> Result<()> {
        let mut decoder = Decoder::open(reader, role, location)?;
        self.begin(&decoder.declaration, role, location);
        self.stream(&mut decoder, location, false, handler)
    }

    /// Like [`Machine::run`]. An input that fits one block takes no set-up for reading.
    pub(crate) fn run_slice<H: Handler>(
        &mut self,
        mut bytes: &[u8],
        role: Role,
        location: Option<&str>,
        handler: &mut H,
    ) -> Result<()> {
        if bytes.len() <= self.options.block_bytes {
            let mut block = self.spare_blocks.pop().unwrap_or_default();
            let outcome = read_whole(bytes, role, &mut block).map(|(declaration, start)| {
                self.begin(&declaration, role, location);
                Stream::new(self, handler, location, start).consume(&mut block)
            });
            self.spare_blocks.push(block);
            if let Some(outcome) = outcome {
                return outcome;
            }
        }
        self.run(&mut bytes, role, location, handler)
    }

    fn begin(&mut self, declaration: &Declaration, role: Role, location: Option<&str>) {
        let same = self
            .document
            .location
            .take()
            .filter(|last| Some(&**last) == location);
        self.document = Document {
            location: same.or_else(|| location.map(Into::into)),
            fragment: !role.document,
            standalone: declaration.standalone,
            later_version: declaration.later_version,
            ..Document::default()
        };
        self.budget = Budget::new(self.options.limits);
        self.namespaces.restore(0);
        self.entities.reset();
        self.open.clear();
        (self.floor, self.muted) = (0, 0);
    }

    pub(super) fn stream<H: Handler>(
        &mut self,
        decoder: &mut Decoder<'_>,
        location: Option<&str>,
        repeated: bool,
        handler: &mut H,
    ) -> Result<()> {
        let (size, threads) = (self.options.block_bytes, self.options.threads);
        let mut block = self.spare_blocks.pop().unwrap_or_default();
        let mut stream = Stream {
            repeated,
            ..Stream::new(self, handler, location, decoder.start)
        };
        for count in 1.. {
            let len = decoder.read(&mut block, size);
            block.check(len, decoder.advice());
            let last = block.last;
            stream.consume(&mut block)?;
            if last {
                break;
            }
            if threads > 1 && count == BLOCKS_BEFORE_THREADS {
                return share_out(decoder, size, threads, &mut stream);
            }
        }
        self.spare_blocks.push(block);
        Ok(())
    }

    /// Checks how a block's tape ends. An error comes with its offset in the block.
    pub(super) fn check_end(
        &mut self,
        block: &Block,
        origin: Option<Position>,
    ) -> super::Placed<()> {
        let (text, end) = (block.text(), block.tape.end);
        let message = match (&block.tape.stop, &block.fault) {
            (Some(Stop::Fault(at, message)), _) => return Err((Error::malformed(message), *at)),
            (_, Some(fault)) => return Err((fault.clone(), text.len())),
            _ if !block.last => return Ok(()),
            (Some(Stop::Unfinished(what)), _) => {
                if *what == DOCTYPE {
                    // A stray quote is the likely cause, and the DTD parser can say where it is.
                    let origin = origin.map(|origin| block.position(origin, end));
                    self.doctype(&text[end..], origin)
                        .map_err(|error| (error, end))?;
                }
                format!("the input ends inside {what} that starts here")
            }
            (None, _) => match self.innermost() {
                Some(open) => format!("the input ends before the end tag </{open}>"),
                None if self.document.has_root || self.document.fragment => return Ok(()),
                None if self.budget.input() == 0 => {
                    "the input is empty: a document needs a root element".into()
                }
                None => "the document has no root element".into(),
            },
        };
        Err((Error::malformed(message), end))
    }
}

impl<'a, H: Handler> Stream<'a, H> {
    fn new(
        machine: &'a mut Machine,
        handler: &'a mut H,
        location: Option<&'a str>,
        position: Position,
    ) -> Self {
        Self {
            machine,
            handler,
            location,
            repeated: false,
            position,
            pending: Block::default(),
            retry: 0,
            section: None,
        }
    }

    /// Keeps an unfinished token for the next block. Of a long CDATA section it keeps only the end.
    fn hold(&mut self, mut token: &str) -> Result<()> {
        const OPENING: &str = "<![CDATA[";
        if token.len() > self.machine.options.block_bytes
            && token.starts_with(OPENING)
            && !self.machine.is_outside_root()
        {
            // The last two characters may start the closing bracket. A new opening takes the place
            // of as many characters before them, so that later columns stay right.
            let from_end = |count: usize| {
                token
                    .char_indices()
                    .nth_back(count - 1)
                    .map_or(0, |(at, _)| at)
            };
            let (replaced, kept) = (from_end(2 + OPENING.len()), from_end(2));
            if replaced >= OPENING.len() && !token[replaced..kept].contains('\n') {
                if self.machine.muted == 0 {
                    if H::POSITIONS {
                        self.handler.position(self.position);
                    }
                    self.handler.text(&token[OPENING.len()..kept])?;
                }
                self.section.get_or_insert(self.position);
                self.position = self.position.after(&token.as_bytes()[..replaced]);
                self.pending.append(OPENING)?;
                token = &token[kept..];
            }
        }
        self.retry = 2 * token.len();
        self.pending.append(token)
    }

    fn account(&mut self, bytes: usize) -> Result<()> {
        let budget = &mut self.machine.budget;
        if self.repeated {
            budget.spend(bytes)?;
        } else {
            budget.earn(bytes);
        }
        self.handler.progress(budget.input())
    }
}

impl<H: Handler> Consumer for Stream<'_, H> {
    fn lexer(&mut self) -> &mut Lexer {
        &mut self.machine.lexer
    }

    fn consume(&mut self, block: &mut Block) -> Result<()> {
        let (location, origin) = (self.location, self.position);
        let here = |error: Error| error.at(location, Some(origin));
        self.account(block.text().len()).map_err(here)?;
        if !self.pending.text().is_empty() {
            // The block starts inside a token, so any tape that it has is void.
            self.pending.append(block.text()).map_err(here)?;
            if !block.last && self.pending.text().len() < self.retry {
                return Ok(());
            }
            (self.pending.last, self.pending.fault) = (block.last, block.fault.take());
            std::mem::swap(&mut self.pending, block);
            self.pending.reset();
        }
        if !block.lexed {
            self.machine.lexer.lex(block);
        }
        (self.machine.replay(block, Some(origin), self.handler))
            .and_then(|()| self.machine.check_end(block, Some(origin)))
            .map_err(|(error, offset)| {
                let start = self.section.filter(|_| offset == 0);
                error.at(
                    location,
                    Some(start.unwrap_or_else(|| block.position(origin, offset))),
                )
            })?;
        self.section.take_if(|_| block.tape.end > 0);
        self.position = block.position(origin, block.tape.end);
        let rest = &block.text()[block.tape.end..];
        if rest.is_empty() {
            return Ok(());
        }
        self.hold(rest).map_err(here)
    }
}

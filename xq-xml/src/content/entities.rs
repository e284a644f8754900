//! The document type declaration, and references to its entities in content.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Machine;
use crate::dtd::{self, Definition, Dtd, ExternalId};
use crate::input::{Block, Decoder, Role};
use crate::options::{MAX_NESTING, REOPEN_COST, too_nested};
use crate::{Error, ErrorKind, Handler, Position, Resolution, Result};

#[derive(Default)]
pub(super) struct Entities {
    /// What the entities of the last DTD stand for, by spelling.
    expansions: HashMap<u32, Expansion>,
    /// The spellings of the entities that are being expanded.
    active: Vec<u32>,
    /// The external entities that this document has read.
    opened: HashSet<String>,
    /// The last DTD, which the next document of a collection very likely shares.
    last: Option<(DtdKey, Arc<Dtd>)>,
}

#[derive(PartialEq, Eq)]
struct DtdKey {
    declaration: String,
    folder: Option<String>,
    standalone: bool,
    later_version: bool,
}

#[derive(Clone)]
enum Expansion {
    Text(Arc<str>),
    Markup(Arc<Block>),
    External(Arc<ExternalId>),
}

impl Entities {
    pub(super) fn reset(&mut self) {
        self.active.clear();
        self.opened.clear();
    }
}

impl Machine {
    /// Reads a document type declaration that starts at `origin`.
    pub(super) fn doctype(&mut self, markup: &str, origin: Option<Position>) -> Result<Arc<Dtd>> {
        let document = &mut self.document;
        let Some(origin) =
            origin.filter(|_| !document.has_root && !document.fragment && document.dtd.is_none())
        else {
            return Err(Error::malformed(
                "a DOCTYPE declaration is only allowed once, before the root element of a document",
            ));
        };
        let location = document.location.as_deref();
        let key = DtdKey {
            declaration: markup.to_owned(),
            folder: location.map(|location| {
                location
                    .trim_end_matches(|c| !std::path::is_separator(c))
                    .to_owned()
            }),
            standalone: document.standalone,
            later_version: document.later_version,
        };
        let dtd = match &self.entities.last {
            Some((last, dtd)) if *last == key => Arc::clone(dtd),
            _ => {
                let context = dtd::Context {
                    resolver: &*self.options.resolver,
                    budget: &mut self.budget,
                    document: location,
                    standalone: key.standalone,
                    later_version: key.later_version,
                };
                let dtd = Arc::new(dtd::read_doctype(markup, origin, context)?);
                self.entities.last = Some((key, Arc::clone(&dtd)));
                self.entities.expansions.clear();
                self.attributes.forget_rules();
                dtd
            }
        };
        document.declares_attributes = dtd.changes_attributes;
        document.supplies_namespaces = dtd.supplies_namespaces;
        document.dtd = Some(Arc::clone(&dtd));
        Ok(dtd)
    }

    pub(super) fn expand<H: Handler>(&mut self, spelling: u32, handler: &mut H) -> Result<()> {
        let expansion = match self
            .entities
            .expansions
            .get(&spelling)
            .filter(|_| self.document.dtd.is_some())
        {
            Some(Expansion::Text(text)) => {
                self.budget.spend(text.len())?;
                return if self.muted > 0 || text.is_empty() {
                    Ok(())
                } else {
                    handler.text(text)
                };
            }
            Some(expansion) => expansion.clone(),
            None => {
                self.look_up_entity(spelling)?;
                return self.expand(spelling, handler);
            }
        };
        if self.entities.active.contains(&spelling) {
            return Err(dtd::circular('&', &self.entity_name(spelling)));
        }
        if self.entities.active.len() >= MAX_NESTING {
            return Err(too_nested("entities"));
        }
        self.entities.active.push(spelling);
        let floor = std::mem::replace(&mut self.floor, self.open.len());
        match expansion {
            Expansion::Markup(block) => {
                self.budget.spend(block.text().len())?;
                (self
                    .replay(&block, None, handler)
                    .and_then(|()| self.check_end(&block, None)))
                .map_err(|(error, _)| error.in_entity('&', &self.entity_name(spelling)))?;
            }
            Expansion::External(id) => self.include(spelling, &id, handler)?,
            Expansion::Text(_) => {}
        }
        self.floor = floor;
        self.entities.active.pop();
        Ok(())
    }

    #[inline(never)]
    fn include<H: Handler>(
        &mut self,
        spelling: u32,
        id: &ExternalId,
        handler: &mut H,
    ) -> Result<()> {
        let request = id.request(self.document.location.as_deref());
        let (location, mut reader) = match self.options.resolver.resolve(&request)? {
            Resolution::Found { location, reader } => (location, reader),
            Resolution::Skipped(reason) => {
                let name = self.entity_name(spelling);
                let message = format!(
                    "the entity &{name}; is in \"{}\", which was not read: {reason}",
                    request.system_id
                );
                return Err(Error::new(ErrorKind::Entity, message));
            }
        };
        let repeated = !self.entities.opened.insert(location.clone());
        self.budget.spend(if repeated { REOPEN_COST } else { 0 })?;
        let mut decoder = Decoder::open(&mut reader, Role::ENTITY, Some(&location))?;
        dtd::check_version(&decoder, self.document.later_version, &location)?;
        self.stream(&mut decoder, Some(&location), repeated, handler)
    }

    #[cold]
    fn look_up_entity(&mut self, spelling: u32) -> Result<()> {
        let name = self.entity_name(spelling);
        let expansion = match dtd::definition(
            self.document.dtd.as_deref(),
            &name,
            self.document.standalone,
        )? {
            Definition::Internal(text) if !text.contains(['<', '&', ']']) => {
                Expansion::Text(Arc::clone(text))
            }
            Definition::Internal(text) => {
                let mut block = Block::of_entity(text)?;
                self.lexer.lex(&mut block);
                Expansion::Markup(Arc::new(block))
            }
            Definition::External(id) => Expansion::External(Arc::new(id.clone())),
            Definition::Unparsed => {
                return Err(Error::malformed(format!(
                    "&{name}; is an unparsed entity, which only an attribute can name"
                )));
            }
        };
        self.entities.expansions.insert(spelling, expansion);
        Ok(())
    }

    fn entity_name(&self, spelling: u32) -> Arc<str> {
        Arc::clone(&self.lexer.lexicon.spellings().texts[spelling as usize])
    }
}

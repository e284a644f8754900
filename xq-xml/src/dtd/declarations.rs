//! The grammar of markup declarations.

use std::io::Read;

use foldhash::HashSet;

use super::cursor::{Context, Cursor, Frame};
use super::{
    AttributeDeclaration, AttributeDefault, AttributeKind, Content, Definition, Dtd,
    ElementDeclaration, Entity, ExternalId, Normalizer, Notation, Occurrence, Particle, Term,
    collapse_spaces,
};
use crate::chars::is_public_id_char;
use crate::error::excerpt;
use crate::lexer::{self, Stop};
use crate::options::{MAX_NESTING, too_nested};
use crate::{Error, ErrorKind, Position, Result};

/// Reads a document type declaration that starts at `origin`, and the files that it names.
pub(crate) fn read_doctype(markup: &str, origin: Position, context: Context<'_>) -> Result<Dtd> {
    Reader::new(Frame::new(markup, context.document, origin, false), context).run(Reader::doctype)
}

/// Reads a file as an external subset.
pub(super) fn read_external(
    input: &mut (dyn Read + Send),
    location: &str,
    mut context: Context<'_>,
) -> Result<Dtd> {
    Reader::new(Frame::read(input, location, &mut context)?, context).run(Reader::subset)
}

struct Reader<'a> {
    input: Cursor<'a>,
    dtd: Dtd,
    /// The element and the name of each attribute so far.
    attributes: HashSet<(String, String)>,
}

impl<'a> Reader<'a> {
    fn new(frame: Frame, context: Context<'a>) -> Self {
        Self {
            input: Cursor::new(frame, context),
            dtd: Dtd::default(),
            attributes: HashSet::default(),
        }
    }

    fn run(mut self, start: fn(&mut Self) -> Result<()>) -> Result<Dtd> {
        start(&mut self).map_err(|error| self.input.place(error))?;
        self.dtd.skipped = self.input.skipped;
        Ok(self.dtd)
    }

    fn doctype(&mut self) -> Result<()> {
        self.input.expect("<!DOCTYPE")?;
        self.input.required_space()?;
        self.dtd.root = Some(self.input.name()?);
        if self.input.plain_space() && !self.input.rest().starts_with(['[', '>']) {
            self.dtd.external = Some(self.external_id(false)?);
            self.input.plain_space();
        }
        if self.input.eat("[") {
            self.subset()?;
            self.input.expect("]")?;
            self.input.plain_space();
        }
        self.input.expect(">")?;
        match self.dtd.external.clone() {
            Some(id) if self.input.start_external_subset(&id)? => self.subset(),
            _ => Ok(()),
        }
    }

    fn subset(&mut self) -> Result<()> {
        loop {
            self.input.next_declaration()?;
            let rest = self.input.rest();
            if rest.is_empty()
                || rest.starts_with(']') && !self.input.is_external() && !self.input.is_in_entity()
            {
                return Ok(());
            }
            let unread = self.input.unread;
            match self.declaration() {
                // The declaration lacks the text of an entity, so its form says nothing.
                Err(error)
                    if error.kind() == ErrorKind::Malformed && self.input.unread > unread =>
                {
                    self.pass_over_declaration()?
                }
                outcome => outcome?,
            }
        }
    }

    fn declaration(&mut self) -> Result<()> {
        let rest = self.input.rest();
        if rest.starts_with("<!--") {
            let len = self.length(lexer::comment)?;
            self.input.advance(len);
        } else if rest.starts_with("<?") {
            let len = self.length(lexer::instruction)?;
            let (target, text) = lexer::split_instruction(&self.input.rest()[..len]);
            self.dtd
                .instructions
                .push((target.to_owned(), text.to_owned()));
            self.input.advance(len);
        } else if rest.starts_with("<![") {
            self.conditional_section()?;
        } else if *self.input.sections() > 0 && self.input.eat("]]>") {
            *self.input.sections() -= 1;
        } else {
            let (base, external) = (
                self.input.location(),
                self.input.is_external() || self.input.is_in_entity(),
            );
            if self.input.eat("<!ELEMENT") {
                self.element()?;
            } else if self.input.eat("<!ATTLIST") {
                self.attribute_list(external)?;
            } else if self.input.eat("<!ENTITY") {
                self.entity(base, external)?;
            } else if self.input.eat("<!NOTATION") {
                self.notation()?;
            } else {
                return Err(self
                    .input
                    .expected("<!ELEMENT, <!ATTLIST, <!ENTITY or <!NOTATION"));
            }
            self.input.space()?;
            self.input.expect(">")?;
        }
        Ok(())
    }

    fn pass_over_declaration(&mut self) -> Result<()> {
        loop {
            match self.input.rest().chars().next() {
                Some('>') => return self.input.expect(">"),
                Some('"' | '\'') => drop(self.input.quoted()?),
                Some(c) => self.input.advance(c.len_utf8()),
                None if self.input.leave_inline() => {}
                None => return Err(self.input.expected("'>'")),
            }
        }
    }

    /// The length of the comment or processing instruction that comes next.
    fn length(&mut self, scan: fn(&str) -> Result<usize, Stop>) -> Result<usize> {
        scan(self.input.rest()).map_err(|stop| match stop {
            Stop::Unfinished(what) => {
                Error::malformed(format!("{what} that starts here is never closed"))
            }
            Stop::Fault(offset, message) => {
                self.input.advance(offset);
                Error::malformed(message)
            }
        })
    }

    fn conditional_section(&mut self) -> Result<()> {
        if !self.input.is_external() {
            return Err(Error::malformed(
                "a conditional section is only allowed in an external DTD",
            ));
        }
        self.input.advance(3);
        let unread = self.input.unread;
        self.input.space()?;
        let include = self.input.eat("INCLUDE");
        if !include && !self.input.eat("IGNORE") && self.input.unread == unread {
            return Err(self.input.expected("INCLUDE or IGNORE"));
        }
        self.input.space()?;
        self.input.expect("[")?;
        *self.input.sections() += usize::from(include);
        let mut ignored = usize::from(!include);
        while ignored > 0 {
            if self.input.eat("<![") {
                ignored += 1;
            } else if self.input.eat("]]>") {
                ignored -= 1;
            } else if let Some(c) = self.input.rest().chars().next() {
                self.input.advance(c.len_utf8());
            } else if !self.input.leave_inline() {
                return Err(self.input.expected("']]>' to end a conditional section"));
            }
        }
        Ok(())
    }

    fn element(&mut self) -> Result<()> {
        self.input.required_space()?;
        let name = self.input.name()?;
        self.input.required_space()?;
        let content = if self.input.eat("EMPTY") {
            Content::Empty
        } else if self.input.eat("ANY") {
            Content::Any
        } else if self.input.eat("(") {
            self.input.space()?;
            if self.input.eat("#PCDATA") {
                self.mixed()?
            } else {
                Content::Children(self.group(1)?)
            }
        } else {
            return Err(self.input.expected("EMPTY, ANY or '('"));
        };
        self.dtd.elements.push(ElementDeclaration { name, content });
        Ok(())
    }

    fn mixed(&mut self) -> Result<Content> {
        let mut names = Vec::new();
        self.alternatives(&mut names, Cursor::name)?;
        if !self.input.eat("*") && !names.is_empty() {
            return Err(self.input.expected("'*' after mixed content"));
        }
        Ok(Content::Mixed(names))
    }

    /// Reads `| item | item )`.
    fn alternatives(
        &mut self,
        items: &mut Vec<String>,
        item: fn(&mut Cursor<'a>) -> Result<String>,
    ) -> Result<()> {
        loop {
            self.input.space()?;
            if self.input.eat(")") {
                return Ok(());
            }
            if !self.input.eat("|") {
                return Err(self.input.expected("'|' or ')'"));
            }
            self.input.space()?;
            items.push(item(&mut self.input)?);
        }
    }

    /// Reads a group whose opening parenthesis has been read.
    fn group(&mut self, depth: usize) -> Result<Particle> {
        if depth > MAX_NESTING {
            return Err(too_nested("the groups of a content model"));
        }
        let (mut items, mut separator) = (Vec::new(), None);
        loop {
            self.input.space()?;
            items.push(if self.input.eat("(") {
                self.group(depth + 1)?
            } else {
                Particle {
                    term: Term::Name(self.input.name()?),
                    occurrence: self.occurrence(),
                }
            });
            self.input.space()?;
            if self.input.eat(")") {
                let term = if separator == Some("|") {
                    Term::Choice(items)
                } else {
                    Term::Sequence(items)
                };
                return Ok(Particle {
                    term,
                    occurrence: self.occurrence(),
                });
            }
            let allowed = |next: &str| separator.is_none_or(|used| used == next);
            match [",", "|"]
                .into_iter()
                .find(|next| allowed(next) && self.input.eat(next))
            {
                None => {
                    return Err(self
                        .input
                        .expected(&format!("')' or '{}'", separator.unwrap_or(",' or '|"))));
                }
                found => separator = found,
            }
        }
    }

    fn occurrence(&mut self) -> Occurrence {
        let marks = [
            ("?", Occurrence::Optional),
            ("*", Occurrence::ZeroOrMore),
            ("+", Occurrence::OneOrMore),
        ];
        marks
            .into_iter()
            .find(|(mark, _)| self.input.eat(mark))
            .map_or(Occurrence::Once, |(_, occurrence)| occurrence)
    }

    fn attribute_list(&mut self, external: bool) -> Result<()> {
        self.input.required_space()?;
        let element = self.input.name()?;
        while self.input.space()? && !self.input.rest().starts_with('>') {
            let name = self.input.name()?;
            self.input.required_space()?;
            let (kind, values) = self.attribute_type()?;
            self.input.required_space()?;
            let default = self.attribute_default(kind, external)?;
            if self.is_in_force() && self.attributes.insert((element.clone(), name.clone())) {
                let declaration = AttributeDeclaration {
                    name,
                    kind,
                    values,
                    default,
                };
                let namespaced = declaration.name == "xmlns" || declaration.name.contains(':');
                self.dtd.changes_attributes |= declaration.has_effect();
                self.dtd.supplies_namespaces |= namespaced && declaration.default.value().is_some();
                self.dtd
                    .attributes
                    .entry(element.clone())
                    .or_default()
                    .push(declaration);
            }
        }
        Ok(())
    }

    fn attribute_type(&mut self) -> Result<(AttributeKind, Vec<String>)> {
        // A keyword comes before those that it starts with.
        const KINDS: [(&str, AttributeKind); 10] = [
            ("CDATA", AttributeKind::Cdata),
            ("IDREFS", AttributeKind::Idrefs),
            ("IDREF", AttributeKind::Idref),
            ("ID", AttributeKind::Id),
            ("ENTITY", AttributeKind::Entity),
            ("ENTITIES", AttributeKind::Entities),
            ("NMTOKENS", AttributeKind::Nmtokens),
            ("NMTOKEN", AttributeKind::Nmtoken),
            ("NOTATION", AttributeKind::Notation),
            ("(", AttributeKind::Enumeration),
        ];
        let Some((_, kind)) = KINDS.into_iter().find(|(word, _)| self.input.eat(word)) else {
            return Err(self
                .input
                .expected("the type of an attribute, such as CDATA,"));
        };
        let item = match kind {
            AttributeKind::Enumeration => Cursor::name_token,
            AttributeKind::Notation => {
                self.input.required_space()?;
                self.input.expect("(")?;
                Cursor::name
            }
            _ => return Ok((kind, Vec::new())),
        };
        self.input.space()?;
        let mut values = vec![item(&mut self.input)?];
        self.alternatives(&mut values, item)?;
        Ok((kind, values))
    }

    fn attribute_default(
        &mut self,
        kind: AttributeKind,
        external: bool,
    ) -> Result<AttributeDefault> {
        if self.input.eat("#REQUIRED") {
            return Ok(AttributeDefault::Required);
        }
        if self.input.eat("#IMPLIED") {
            return Ok(AttributeDefault::Implied);
        }
        let fixed = self.input.eat("#FIXED");
        if fixed {
            self.input.required_space()?;
        }
        let (literal, mut value) = (self.input.quoted()?, String::new());
        let (in_force, context) = (self.is_in_force(), &mut self.input.context);
        match Normalizer::new(
            Some(&self.dtd),
            context.standalone && !external,
            context.budget,
        )
        .append(&literal, &mut value)
        {
            Err(error) if error.kind() == ErrorKind::Entity && !in_force => {}
            outcome => outcome?,
        }
        if kind != AttributeKind::Cdata {
            collapse_spaces(&mut value, 0);
        }
        Ok(if fixed {
            AttributeDefault::Fixed(value)
        } else {
            AttributeDefault::Value(value)
        })
    }

    fn entity(&mut self, base: Option<std::sync::Arc<str>>, external: bool) -> Result<()> {
        self.input.required_space()?;
        let parameter = self.input.eat("%");
        if parameter {
            self.input.required_space()?;
        }
        let name = self.name_without_colon()?;
        self.input.required_space()?;
        let definition = if self.input.rest().starts_with(['"', '\'']) {
            Definition::Internal(self.input.entity_value()?.into())
        } else {
            let id = ExternalId {
                base,
                ..self.external_id(false)?
            };
            if self.input.space()? && !parameter && self.input.eat("NDATA") {
                self.input.required_space()?;
                self.input.name()?;
                Definition::Unparsed
            } else {
                Definition::External(id)
            }
        };
        match (self.is_in_force(), parameter) {
            (true, true) => self.input.declare_parameter(name, definition),
            (true, false) => drop(self.dtd.entities.entry(name).or_insert(Entity {
                definition,
                external,
            })),
            (false, _) => {}
        }
        Ok(())
    }

    fn notation(&mut self) -> Result<()> {
        self.input.required_space()?;
        let name = self.name_without_colon()?;
        self.input.required_space()?;
        let id = self.external_id(true)?;
        self.dtd.notations.push(Notation { name, id });
        Ok(())
    }

    fn external_id(&mut self, public_suffices: bool) -> Result<ExternalId> {
        let mut id = ExternalId {
            public_id: None,
            system_id: None,
            base: self.input.location(),
        };
        if self.input.eat("PUBLIC") {
            self.input.required_space()?;
            let literal = self.input.quoted()?;
            if let Some(c) = literal.chars().find(|&c| !is_public_id_char(c)) {
                return Err(Error::malformed(format!(
                    "{c:?} is not allowed in a public identifier"
                )));
            }
            id.public_id = Some(
                literal
                    .split_ascii_whitespace()
                    .collect::<Vec<_>>()
                    .join(" "),
            );
        } else if !self.input.eat("SYSTEM") {
            return Err(self.input.expected("SYSTEM or PUBLIC"));
        }
        let spaced = self.input.space()?;
        if public_suffices && id.public_id.is_some() && self.input.rest().starts_with('>') {
            return Ok(id);
        }
        if !spaced {
            return Err(self
                .input
                .expected("a space and a quoted system identifier"));
        }
        id.system_id = Some(self.input.quoted()?);
        Ok(id)
    }

    fn name_without_colon(&mut self) -> Result<String> {
        let name = self.input.name()?;
        if name.contains(':') {
            return Err(Error::malformed(format!(
                "the name of an entity or a notation cannot have a colon, as {} has",
                excerpt(&name)
            )));
        }
        Ok(name)
    }

    /// Declarations after an entity that was not read are ignored, because it might have
    /// overridden them (XML 1.0, section 5.1).
    fn is_in_force(&self) -> bool {
        self.input.unread == 0 || self.input.context.standalone
    }
}

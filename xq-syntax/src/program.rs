//! What the modules of one query share while they are parsed.

use std::sync::Arc;

use xq_xdm::lexical::is_xml_char;
use xq_xdm::{Error, ErrorCode, QName, Result, Source, Span, StaticContext, err, uri};

use crate::ir::{Body, ContextItem, Function, FunctionId, Global, GlobalId, Module, OutputOption};
use crate::parser;
use crate::{Options, SourceMap};

/// The declarations and references of all modules. A module's number is the `source` of its spans.
pub(crate) struct Program<'a> {
    pub options: &'a Options<'a>,
    pub sources: SourceMap,
    pub units: Vec<Unit>,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    pub context_item: ContextItem,
    pub output: Vec<OutputOption>,
    /// Until linking, the id in a call of a user function is an index into this list.
    pub calls: Vec<Reference>,
    /// Until linking, the id of a global variable is an index into this list.
    pub variables: Vec<Reference>,
    /// Some expression may be an updating one.
    pub has_updates: bool,
    /// The first static error that is not one of syntax. A later syntax error goes before it.
    deferred: Option<Error>,
}

/// One module.
#[derive(Default)]
pub(crate) struct Unit {
    /// The target namespace of a library module.
    pub namespace: Option<String>,
    pub imports: Vec<String>,
}

/// A name whose declaration may come later.
pub(crate) struct Reference {
    pub name: QName,
    pub arity: usize,
    pub owner: Owner,
    pub span: Span,
}

/// The declaration that an expression is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Function(usize),
    Global(usize),
    Other,
}

/// A state to go back to when some text is parsed again.
pub(crate) struct Checkpoint {
    calls: usize,
    variables: usize,
    had_error: bool,
}

impl<'a> Program<'a> {
    /// Links what `parse` adds to a new program.
    pub fn build(
        options: &'a Options<'a>,
        parse: impl FnOnce(&mut Self) -> Result<(Body, Arc<StaticContext>)>,
    ) -> Result<Module> {
        let mut program = Self {
            options,
            sources: SourceMap::default(),
            units: Vec::new(),
            functions: Vec::new(),
            globals: Vec::new(),
            context_item: ContextItem {
                types: Vec::new(),
                external: true,
                value: None,
            },
            output: Vec::new(),
            calls: Vec::new(),
            variables: Vec::new(),
            has_updates: false,
            deferred: None,
        };
        let module =
            parse(&mut program).and_then(|(body, context)| match program.deferred.take() {
                Some(error) => Err(error),
                None => program.link(body, context),
            });
        module.map_err(|error| program.sources.attach(error))
    }

    /// Registers the text of a module, and returns its number and its normalized text.
    pub fn add_source(&mut self, mut source: Source) -> Result<(u32, Arc<Source>)> {
        if u32::try_from(source.text.len()).is_err() {
            return Err(Error::limit("the module is longer than the limit of 4 GiB"));
        }
        if source.text.starts_with('\u{FEFF}') {
            source.text.remove(0);
        }
        if source.text.contains('\r') {
            source.text = source.text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let (unit, source) = (self.units.len() as u32, Arc::new(source));
        self.units.push(Unit::default());
        self.sources.sources.push(source.clone());
        if let Some((at, c)) = source.text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
            let error = err!(XPST0003, "a query cannot contain U+{:04X}", u32::from(c));
            return Err(error.at(Span::new(unit, at as u32, (at + c.len_utf8()) as u32)));
        }
        Ok((unit, source))
    }

    /// Parses the modules of a namespace that are not yet part of the program.
    pub fn import(
        &mut self,
        namespace: &str,
        hints: &[String],
        base: Option<&str>,
        span: Span,
        depth: usize,
    ) -> Result<()> {
        let absolute = |hint: &String| {
            base.and_then(|base| uri::resolve(hint, base))
                .unwrap_or_else(|| hint.clone())
        };
        let locations: Vec<String> = hints.iter().map(absolute).collect();
        let found = self
            .options
            .modules
            .map(|modules| modules.resolve(namespace, &locations));
        let modules = match found.unwrap_or(Ok(Vec::new())) {
            Ok(modules) => modules,
            Err(error) => {
                self.defer(error.at(span));
                return Ok(());
            }
        };
        for module in modules {
            let known = |source: &Arc<Source>| source.name.as_ref() == Some(&module.uri);
            let unit = match self.sources.sources.iter().position(known) {
                Some(unit) => unit,
                None => {
                    let unit = self.units.len();
                    let source = Source::new(Some(module.uri.clone()), module.text);
                    parser::library_module(self, source, depth)?;
                    unit
                }
            };
            if self.units[unit].namespace.as_deref() != Some(namespace) {
                let uri = module.uri;
                self.defer(
                    err!(XQST0059, "{uri} is no library module for \"{namespace}\"").at(span),
                );
            }
        }
        if self
            .units
            .iter()
            .all(|unit| unit.namespace.as_deref() != Some(namespace))
        {
            let remedy = if hints.is_empty() {
                "; name its file with `at \"FILE\"`"
            } else {
                ""
            };
            let message = format!("no module for \"{namespace}\" was found{remedy}");
            self.defer(Error::new(ErrorCode::XQST0059, message).at(span));
        }
        Ok(())
    }

    pub fn defer(&mut self, error: Error) {
        self.deferred.get_or_insert(error);
    }

    pub fn refer_to_variable(&mut self, name: QName, owner: Owner, span: Span) -> GlobalId {
        self.variables.push(Reference {
            name,
            arity: 0,
            owner,
            span,
        });
        GlobalId(self.variables.len() as u32 - 1)
    }

    pub fn refer_to_function(&mut self, reference: Reference) -> FunctionId {
        self.calls.push(reference);
        FunctionId(self.calls.len() as u32 - 1)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let had_error = self.deferred.is_some();
        Checkpoint {
            calls: self.calls.len(),
            variables: self.variables.len(),
            had_error,
        }
    }

    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.calls.truncate(checkpoint.calls);
        self.variables.truncate(checkpoint.variables);
        if !checkpoint.had_error {
            self.deferred = None;
        }
    }
}

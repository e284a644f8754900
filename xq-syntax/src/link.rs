//! Resolves references to declarations, once all modules are parsed.

use std::mem::take;
use std::sync::Arc;

use foldhash::HashMap;
use xq_xdm::{AtomicType, Error, ErrorCode, Properties, QName, Result, Span, StaticContext, ns};

use crate::annotate::Annotator;
use crate::ir::{Body, Callee, FunctionId, Global, GlobalId, Module};
use crate::program::{Owner, Program, Reference, Unit};
use crate::{StaticType, category, suggest};

/// What decides who sees a function or variable.
struct Declaration {
    index: usize,
    private: bool,
    span: Span,
}

/// The declarations of functions, or of variables, by name and arity.
struct Table<'a> {
    units: &'a [Unit],
    declarations: HashMap<(QName, usize), Vec<Declaration>>,
}

impl Table<'_> {
    fn is_visible(&self, declaration: &Declaration, from: usize) -> bool {
        let home = declaration.span.source as usize;
        let imported = |namespace| self.units[from].imports.contains(namespace);
        home == from
            || (!declaration.private && self.units[home].namespace.as_ref().is_some_and(imported))
    }

    /// Adds a declaration, unless some module would see it and another of the same name.
    fn add(&mut self, name: &QName, arity: usize, new: Declaration) -> bool {
        let key = (name.clone(), arity);
        let clashes = |old: &Declaration| {
            (0..self.units.len())
                .any(|unit| self.is_visible(old, unit) && self.is_visible(&new, unit))
        };
        if self.named(&key).iter().any(clashes) {
            return false;
        }
        self.declarations.entry(key).or_default().push(new);
        true
    }

    fn named(&self, key: &(QName, usize)) -> &[Declaration] {
        self.declarations.get(key).map_or(&[], Vec::as_slice)
    }

    fn find(&self, reference: &Reference) -> Option<usize> {
        let mut all = self
            .named(&(reference.name.clone(), reference.arity))
            .iter();
        all.find(|it| self.is_visible(it, reference.span.source as usize))
            .map(|it| it.index)
    }

    /// Why a declaration with the right name cannot be used.
    fn obstacle(&self, reference: &Reference) -> Option<&'static str> {
        let declaration = self
            .named(&(reference.name.clone(), reference.arity))
            .first()?;
        Some(if declaration.private {
            "is private to its module"
        } else {
            "belongs to a module that this one does not import"
        })
    }
}

impl Program<'_> {
    pub(crate) fn link(&mut self, body: Body, context: Arc<StaticContext>) -> Result<Module> {
        let globals = self.link_variables(&body)?;
        let callees = self.link_functions()?;
        let mut module = Module {
            body,
            functions: take(&mut self.functions),
            globals: take(&mut self.globals),
            context_item: self.context_item.clone(),
            output: take(&mut self.output),
            context,
            updating: false,
            sources: self.sources.clone(),
        };
        Annotator {
            callees: &callees,
            globals: &globals,
        }
        .module(&mut module);
        if self.has_updates {
            module.updating = category::check(&module)?;
        }
        Ok(module)
    }

    /// The variable for each reference.
    fn link_variables(&mut self, body: &Body) -> Result<Vec<GlobalId>> {
        let mut table = Table {
            units: &self.units,
            declarations: HashMap::default(),
        };
        for (
            index,
            &Global {
                ref name,
                private,
                span,
                ..
            },
        ) in self.globals.iter().enumerate()
        {
            if !table.add(
                name,
                0,
                Declaration {
                    index,
                    private,
                    span,
                },
            ) {
                let message = format!("the variable ${name} is declared twice");
                return Err(Error::new(ErrorCode::XQST0049, message).at(span));
            }
        }
        let first_of_host = self.globals.len();
        let mut ids = Vec::with_capacity(self.variables.len());
        for reference in &self.variables {
            let name = &reference.name;
            let fail = |message| Error::new(ErrorCode::XPST0008, message).at(reference.span);
            let index = if let Some(index) = table.find(reference) {
                index
            } else if !self.options.variables.contains(name) {
                return Err(fail(match table.obstacle(reference) {
                    Some(obstacle) => format!("the variable ${name} {obstacle}"),
                    None => self.unknown_variable(name, body),
                }));
            } else if let Some(at) = self.globals[first_of_host..]
                .iter()
                .position(|it| it.name == *name)
            {
                first_of_host + at
            } else {
                self.globals.push(host_variable(reference));
                self.globals.len() - 1
            };
            if reference.owner == Owner::Global(index) {
                return Err(fail(format!(
                    "the variable ${name} is used in its own value"
                )));
            }
            ids.push(GlobalId(index as u32));
        }
        Ok(ids)
    }

    fn unknown_variable(&self, name: &QName, body: &Body) -> String {
        let bodies = self
            .functions
            .iter()
            .map(|function| &function.body)
            .chain([body]);
        let known = bodies
            .flat_map(|body| body.frame.names())
            .chain(self.globals.iter().map(|global| &global.name))
            .chain(&self.options.variables);
        match suggest::nearest(name, known) {
            Some(near) if near == name => format!("the variable ${name} is not in scope here"),
            Some(near) => format!("the variable ${name} is not declared; did you mean ${near}?"),
            None => format!("the variable ${name} is not declared"),
        }
    }

    /// The function for each reference.
    fn link_functions(&self) -> Result<Vec<Callee>> {
        let mut table = Table {
            units: &self.units,
            declarations: HashMap::default(),
        };
        for (index, function) in self.functions.iter().enumerate() {
            let (arity, span) = (function.parameters.len(), function.span);
            if let Some(name) = &function.name
                && !table.add(
                    name,
                    arity,
                    Declaration {
                        index,
                        private: function.private,
                        span,
                    },
                )
            {
                let message = format!("the function {name}#{arity} is declared twice");
                return Err(Error::new(ErrorCode::XQST0034, message).at(span));
            }
        }
        let find = |call: &Reference| {
            table.find(call).ok_or_else(|| {
                let message = match table.obstacle(call) {
                    Some(obstacle) => format!("the function {} {obstacle}", call.name),
                    None => self.unknown_function(call),
                };
                Error::new(ErrorCode::XPST0017, message).at(call.span)
            })
        };
        let targets = self
            .calls
            .iter()
            .map(find)
            .collect::<Result<Vec<usize>>>()?;
        let properties = self.function_properties(&targets);
        let callee = |&index: &usize| Callee::User {
            id: FunctionId(index as u32),
            properties: properties[index],
            result: self.functions[index]
                .result
                .as_ref()
                .map_or(StaticType::ANY, StaticType::from),
        };
        Ok(targets.iter().map(callee).collect())
    }

    /// What each function may do, itself or through those that it calls.
    fn function_properties(&self, targets: &[usize]) -> Vec<Properties> {
        let mut properties: Vec<Properties> = self.functions.iter().map(|f| f.effects()).collect();
        let mut callers = vec![Vec::new(); properties.len()];
        for (call, &target) in self.calls.iter().zip(targets) {
            if let Owner::Function(caller) = call.owner {
                callers[target].push(caller);
            }
        }
        let mut pending: Vec<usize> = (0..properties.len()).collect();
        while let Some(callee) = pending.pop() {
            for &caller in &callers[callee] {
                if !properties[caller].contains(properties[callee]) {
                    properties[caller] = properties[caller] | properties[callee];
                    pending.push(caller);
                }
            }
        }
        for (properties, function) in properties.iter_mut().zip(&self.functions) {
            if function.updating {
                *properties = *properties | Properties::UPDATING;
            }
        }
        properties
    }

    fn unknown_function(&self, call: &Reference) -> String {
        let name = &call.name;
        let mut known = self.options.functions.names();
        known.extend(
            self.functions
                .iter()
                .filter_map(|f| Some((f.name.clone()?, f.parameters.len()))),
        );
        let concrete = AtomicType::ALL.iter().filter(|ty| !ty.is_abstract());
        known.extend(concrete.map(|ty| (QName::new(ns::XS, "xs", ty.local_name()), 1)));

        let mut arities: Vec<usize> = known
            .iter()
            .filter(|(known, _)| known == name)
            .map(|&(_, arity)| arity)
            .collect();
        arities.sort_unstable();
        arities.dedup();
        let written = if name.uri() == ns::FN {
            name.lexical().to_owned()
        } else {
            name.to_string()
        };
        if !arities.is_empty() {
            let noun = if arities == [1] {
                "argument"
            } else {
                "arguments"
            };
            let arities: Vec<String> = arities.iter().map(usize::to_string).collect();
            return format!(
                "{written}() takes {} {noun}, not {}",
                arities.join(" or "),
                call.arity
            );
        }
        match suggest::nearest(name, known.iter().map(|(name, _)| name)) {
            Some(near) if near.uri() == ns::FN => {
                format!(
                    "there is no function {written}(); did you mean {}()?",
                    near.local_name()
                )
            }
            Some(near) => format!("there is no function {written}(); did you mean {near}()?"),
            None => format!("there is no function {written}()"),
        }
    }
}

fn host_variable(reference: &Reference) -> Global {
    Global {
        name: reference.name.clone(),
        declared: None,
        external: true,
        value: None,
        private: false,
        in_library: false,
        annotations: Vec::new(),
        span: reference.span,
    }
}

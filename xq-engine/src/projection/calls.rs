//! What functions need of the nodes that they are given.

use xq_syntax::ir::{Callee, FunctionId};
use xq_xdm::{FunctionDef, ItemType, Properties, SequenceType, ns};

use super::{Analysis, Places};

/// How far the analysis of a function is, for one list of arguments.
pub(super) enum Progress {
    Started,
    /// It has called itself, and that call was taken to return no input nodes.
    Recursed,
    Done(Places),
}

/// What a standard function does with the nodes that it does not atomize.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// It looks only at their number, names, namespaces or ancestry, and returns none of them.
    Identity,
    /// The same, and it returns some of them.
    Select,
    /// It reads their content, and returns none of them.
    Read,
    /// It may read their content, and may return them, also inside a map or an array.
    ReadAndSelect,
    Roots,
    /// Anything: it may leave their subtrees, or pass them to other code.
    Unknown,
}

fn use_of(function: &FunctionDef) -> Use {
    if function.name.uri() != ns::FN {
        return Use::ReadAndSelect;
    }
    match function.name.local_name() {
        "count"
        | "exists"
        | "empty"
        | "boolean"
        | "not"
        | "position"
        | "last"
        | "name"
        | "local-name"
        | "namespace-uri"
        | "node-name"
        | "nilled"
        | "document-uri"
        | "in-scope-prefixes"
        | "namespace-uri-for-prefix"
        | "resolve-QName" => Use::Identity,
        "head" | "tail" | "reverse" | "subsequence" | "remove" | "insert-before"
        | "exactly-one" | "one-or-more" | "zero-or-one" | "unordered" | "innermost"
        | "outermost" => Use::Select,
        "string" | "data" | "number" | "string-length" | "normalize-space" | "deep-equal"
        | "has-children" | "serialize" | "xml-to-json" => Use::Read,
        "trace" | "sort" => Use::ReadAndSelect,
        "root" => Use::Roots,
        _ => Use::Unknown,
    }
}

fn is_atomic(declared: Option<&SequenceType>) -> bool {
    declared.is_some_and(|declared| matches!(declared.item, ItemType::Atomic(_)))
}

impl Analysis<'_> {
    pub(super) fn call(
        &mut self,
        callee: &Callee,
        arguments: Vec<Places>,
        focus: &Places,
    ) -> Option<Places> {
        match callee {
            Callee::Builtin(builtin) => self.builtin(&builtin.definition, arguments, focus),
            Callee::User { id, .. } => self.declared(*id, arguments),
            _ => None,
        }
    }

    /// Every expression that makes a function item ends the analysis, so what is called here is a
    /// map, an array, a part of a standard function's result, or a value from the host.
    pub(super) fn dynamic_call(
        &mut self,
        mut function: Places,
        arguments: &Places,
    ) -> Option<Places> {
        if self.may_have_host_functions() {
            return None;
        }
        self.paths.keep(arguments);
        function.add(arguments);
        Some(function)
    }

    fn may_have_host_functions(&self) -> bool {
        self.module
            .globals
            .iter()
            .any(|global| global.external && !is_atomic(global.declared.as_ref()))
    }

    fn builtin(
        &mut self,
        function: &FunctionDef,
        arguments: Vec<Places>,
        focus: &Places,
    ) -> Option<Places> {
        let name = &function.name;
        let calls_functions = function
            .params
            .iter()
            .any(|param| matches!(param.item, ItemType::Function(_)));
        if ![ns::FN, ns::MATH, ns::MAP, ns::ARRAY].contains(&name.uri())
            || matches!(name.local_name(), "function-lookup" | "load-xquery-module")
            || calls_functions && self.may_have_host_functions()
        {
            return None;
        }
        let mut nodes = if function.properties.contains(Properties::FOCUS) {
            focus.clone()
        } else {
            Places::default()
        };
        for (index, argument) in arguments.into_iter().enumerate() {
            nodes.add(&self.coerce(
                argument,
                function.params.get(index).or(function.params.last()),
            ));
        }
        let usage = use_of(function);
        if matches!(usage, Use::Read | Use::ReadAndSelect) {
            self.paths.keep(&nodes);
        }
        match usage {
            _ if name.is(ns::FN, "doc") || name.is(ns::FN, "collection") => Some(Places::root()),
            Use::Identity | Use::Read => Some(Places::default()),
            Use::Select | Use::ReadAndSelect => Some(nodes),
            Use::Roots => Some(nodes.roots()),
            Use::Unknown => nodes.is_empty().then_some(nodes),
        }
    }

    fn declared(&mut self, id: FunctionId, arguments: Vec<Places>) -> Option<Places> {
        let function = &self.module.functions[id.index()];
        let coerced = arguments
            .into_iter()
            .zip(&function.parameters)
            .map(|(value, declared)| self.coerce(value, declared.as_ref()));
        let key = (id, coerced.collect::<Vec<_>>());
        match self.calls.get_mut(&key) {
            Some(Progress::Done(result)) => return Some(result.clone()),
            Some(progress) => {
                *progress = Progress::Recursed;
                return Some(Places::default());
            }
            None => self.calls.insert(key.clone(), Progress::Started),
        };
        // A recursion that keeps descending has new arguments each time, until the depth is too great.
        let result = self.body(&function.body, key.1.clone(), &Places::default())?;
        let result = self.coerce(result, function.result.as_ref());
        match self.calls.insert(key, Progress::Done(result.clone())) {
            Some(Progress::Recursed) if !result.is_empty() => None,
            _ => Some(result),
        }
    }

    fn coerce(&mut self, value: Places, declared: Option<&SequenceType>) -> Places {
        if !is_atomic(declared) {
            return value;
        }
        self.paths.keep(&value);
        Places::default()
    }
}

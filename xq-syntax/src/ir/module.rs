//! A whole query, with the library modules that it imports.

use std::sync::Arc;

use xq_xdm::{ItemType, QName, SequenceType, Span, StaticContext};

use super::{Annotation, Expr, Function, FunctionId};
use crate::{SourceMap, StaticType};

/// A main module, linked with all that it imports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module {
    /// The query body.
    pub body: Body,
    /// The declared functions of all modules.
    pub functions: Vec<Function>,
    /// The global variables of all modules. One may refer to a later one, and through functions
    /// to itself, so they are evaluated on first use.
    pub globals: Vec<Global>,
    /// What the prologs say about the context item.
    pub context_item: ContextItem,
    /// The output declarations of the main module.
    pub output: Vec<OutputOption>,
    /// The static context of the main module.
    pub context: Arc<StaticContext>,
    /// The body is an updating expression.
    pub updating: bool,
    /// Turns spans into places in the text.
    pub sources: SourceMap,
}

impl Module {
    /// The declared function with this name and arity.
    pub fn function(&self, name: &QName, arity: usize) -> Option<FunctionId> {
        let is_it = |f: &Function| f.name.as_ref() == Some(name) && f.parameters.len() == arity;
        self.functions
            .iter()
            .position(is_it)
            .map(|index| FunctionId(index as u32))
    }

    /// The query body and the bodies of declared functions, variables and the context item.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        std::iter::once(&self.body)
            .chain(self.functions.iter().map(|function| &function.body))
            .chain(
                self.globals
                    .iter()
                    .filter_map(|global| global.value.as_ref()),
            )
            .chain(&self.context_item.value)
    }

    /// Like [`Module::bodies`], for rewriting.
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Body> {
        std::iter::once(&mut self.body)
            .chain(self.functions.iter_mut().map(|function| &mut function.body))
            .chain(
                self.globals
                    .iter_mut()
                    .filter_map(|global| global.value.as_mut()),
            )
            .chain(&mut self.context_item.value)
    }
}

/// An expression that runs in a frame of its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Body {
    /// The expression.
    pub expr: Expr,
    /// Its local variables.
    pub frame: Frame,
}

/// A local variable: an index into its [`Frame`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

impl Slot {
    /// The index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The names and static types of a body's local variables.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    slots: Vec<(QName, StaticType)>,
}

impl Frame {
    /// The number of slots.
    #[inline]
    pub fn size(&self) -> usize {
        self.slots.len()
    }

    /// Adds a variable.
    pub fn add(&mut self, name: QName, static_type: StaticType) -> Slot {
        self.slots.push((name, static_type));
        Slot(self.slots.len() as u32 - 1)
    }

    /// The name of a variable. Several slots may have the same name.
    pub fn name(&self, slot: Slot) -> &QName {
        &self.slots[slot.index()].0
    }

    /// What is known about a variable's value.
    pub fn static_type(&self, slot: Slot) -> StaticType {
        self.slots[slot.index()].1
    }

    pub(crate) fn set_type(&mut self, slot: Slot, static_type: StaticType) {
        self.slots[slot.index()].1 = static_type;
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &QName> {
        self.slots.iter().map(|(name, _)| name)
    }
}

/// An index into [`Module::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(pub u32);

impl GlobalId {
    /// The index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable of a prolog, or one that the host declares.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Global {
    /// Its name.
    pub name: QName,
    /// The type that its value must match.
    pub declared: Option<SequenceType>,
    /// The host may supply its value.
    pub external: bool,
    /// Its value, or its default if it is external.
    pub value: Option<Body>,
    /// It is `%private`.
    pub private: bool,
    /// It is declared in a library module.
    pub in_library: bool,
    /// Its other annotations.
    pub annotations: Vec<Annotation>,
    /// Where it is declared.
    pub span: Span,
}

/// The context item declarations of all modules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContextItem {
    /// The types that the context item must match.
    pub types: Vec<ItemType>,
    /// The host may supply it. This holds when nothing is declared.
    pub external: bool,
    /// Its value, or its default if it is external.
    pub value: Option<Body>,
}

/// `declare option output:name "value"`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputOption {
    /// A serialization parameter, or `parameter-document`.
    pub name: String,
    /// Its value, unchecked. In a list of element names, each is written `Q{uri}local`.
    pub value: String,
    /// Where it is declared.
    pub span: Span,
}

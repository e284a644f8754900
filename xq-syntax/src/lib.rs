//! XQuery 3.1 text, with the Update Facility, to a statically checked core [`ir`].
//!
//! [`compile`] parses a main module and the library modules that it imports, resolves every name
//! and reports the static errors of the specification. It knows no store and optimizes nothing.
//!
//! ```
//! use xq_syntax::{Options, compile};
//! use xq_xdm::FunctionSet;
//!
//! let functions = FunctionSet::default();
//! let module = compile("for $b in //book return $b/@id", &Options::new(&functions)).unwrap();
//! let text = module.display(&module.body.expr, &module.body.frame).to_string();
//! assert_eq!(text, "for $b in /descendant::book return $b/@id");
//! ```

mod annotate;
mod category;
#[doc(hidden)]
pub mod internal;
pub mod ir;
mod link;
mod options;
mod parser;
mod print;
mod program;
mod properties;
mod source_map;
mod static_type;
mod suggest;

use xq_xdm::{Result, Source, Span};

pub use options::{CollationResolver, ModuleResolver, ModuleText, Options};
pub use source_map::{Location, SourceMap};
pub use static_type::{Kinds, StaticType};

use ir::{Body, Expr, Frame, Module};
use program::Program;

/// Compiles a main module. An error carries its span and the text that the span points into.
pub fn compile(text: &str, options: &Options<'_>) -> Result<Module> {
    Program::build(options, |program| {
        let source = Source::new(options.name.clone(), text.to_owned());
        parser::main_module(program, source)
    })
}

/// Compiles the library modules of a namespace, as `fn:load-xquery-module` does. The query body of
/// the result is `()`.
pub fn compile_library(namespace: &str, hints: &[String], options: &Options<'_>) -> Result<Module> {
    Program::build(options, |program| {
        program.add_source(Source::new(None, String::new()))?;
        let base = options.context.base_uri.as_deref();
        program.import(namespace, hints, base, Span::default(), 0)?;
        let body = Body {
            expr: Expr::empty(Span::default()),
            frame: Frame::default(),
        };
        Ok((body, options.context.clone().into()))
    })
}

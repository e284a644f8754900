//! Queries in, IR or static errors out.

mod analysis;
mod errors;
mod grammar;

use xq_syntax::ir::Module;
use xq_syntax::{ModuleResolver, ModuleText, Options, compile};
use xq_xdm::{
    AtomicType, FunctionDef, FunctionSet, Properties, QName, Result, Sequence, SequenceType, ns,
};

/// Signatures of a few standard functions. Nothing here runs them.
fn functions() -> FunctionSet {
    let integer = SequenceType::one(AtomicType::Integer);
    let mut functions = FunctionSet::default();
    for (name, arity, result, properties) in [
        ("count", 1, integer.clone(), Properties::NONE),
        ("position", 0, integer.clone(), Properties::POSITION),
        ("last", 0, integer, Properties::LAST),
        ("data", 1, SequenceType::ANY, Properties::NONE),
        ("error", 0, SequenceType::ANY, Properties::NONDETERMINISTIC),
        ("put", 2, SequenceType::EMPTY, Properties::UPDATING),
    ] {
        let (name, parameters) = (
            QName::new(ns::FN, "fn", name),
            vec![SequenceType::ANY; arity],
        );
        let function = FunctionDef::new(name, parameters, result, |_, _| Ok(Sequence::empty()));
        functions.add(function.with_properties(properties));
    }
    functions
}

/// Two modules that import each other.
struct Library;

impl ModuleResolver for Library {
    fn resolve(&self, namespace: &str, _: &[String]) -> Result<Vec<ModuleText>> {
        let text = match namespace {
            "a" => {
                "module namespace a = 'a'; import module namespace b = 'b';
                    declare %private variable $a:secret := 1;
                    declare function a:f() { b:g(), $a:secret };"
            }
            "b" => {
                "module namespace b = 'b'; import module namespace a = 'a';
                    declare function b:g() { <x/>, a:f() };"
            }
            "stray" => "module namespace s = 'stray';\ndeclare variable $x := 1;",
            _ => return Ok(Vec::new()),
        };
        Ok(vec![ModuleText::new(
            format!("mem:/{namespace}"),
            text.to_owned(),
        )])
    }
}

fn parse(query: &str) -> Result<Module> {
    let functions = functions();
    let mut options = Options::new(&functions);
    options.modules = Some(&Library);
    options.variables.push(QName::local("host"));
    compile(query, &options)
}

fn show(query: &str) -> String {
    let module = parse(query).unwrap_or_else(|error| panic!("{query}: {error}"));
    module
        .display(&module.body.expr, &module.body.frame)
        .to_string()
}

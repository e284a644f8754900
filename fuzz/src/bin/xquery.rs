//! The XQuery parser and its static checks, on any text.
#![no_main]

use std::sync::Arc;

use xq_xdm::{FunctionDef, FunctionLibrary, QName, Sequence, SequenceType, ns};

/// Has every function in the standard namespace, so that few queries stop at an unknown name.
struct Permissive;

impl FunctionLibrary for Permissive {
    fn lookup(&self, name: &QName, arity: usize) -> Option<Arc<FunctionDef>> {
        let define = || {
            FunctionDef::new(
                name.clone(),
                vec![SequenceType::ANY; arity],
                SequenceType::ANY,
                |_, _| Ok(Sequence::default()),
            )
        };
        (name.uri() == ns::FN && arity < 8).then(|| Arc::new(define()))
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let printed = match xq_syntax::compile(
        &String::from_utf8_lossy(input),
        &xq_syntax::Options::new(&Permissive),
    ) {
        Ok(module) => module
            .display(&module.body.expr, &module.body.frame)
            .to_string(),
        Err(error) => error.to_string(),
    };
    assert!(!printed.is_empty());
});

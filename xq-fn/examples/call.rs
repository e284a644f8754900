//! Calls built-in functions from Rust, with no query and no evaluator.

use xq_fn::StandardLibrary;
use xq_xdm::{
    CallContext, DateTime, FunctionLibrary, QName, Result, Sequence, StaticContext, err, ns,
};

/// The least that a function can ask of its caller.
struct Caller {
    statics: StaticContext,
    now: DateTime,
}

impl CallContext for Caller {
    fn static_context(&self) -> &StaticContext {
        &self.statics
    }

    fn current_date_time(&self) -> DateTime {
        self.now
    }
}

impl Caller {
    fn call(&mut self, name: &str, arguments: Vec<Sequence>) -> Result<Sequence> {
        let function = StandardLibrary
            .lookup(&QName::new(ns::FN, "fn", name), arguments.len())
            .ok_or_else(|| err!(XPST0017, "there is no function {name}"))?;
        let coerce = |(index, argument)| function.param(index).coerce(argument);
        let arguments = arguments
            .into_iter()
            .enumerate()
            .map(coerce)
            .collect::<Result<Vec<_>>>()?;
        (function.body)(self, &arguments)
    }
}

fn main() -> Result<()> {
    let mut caller = Caller {
        statics: StaticContext::default(),
        now: DateTime::now(0),
    };
    let swedish = "http://www.w3.org/2013/collation/UCA?lang=sv";
    let towns = caller.call(
        "tokenize",
        vec!["Örebro, Ystad,Åmål;  Lund".into(), r"[,;]\s*".into()],
    )?;
    let sorted = caller.call("sort", vec![towns, swedish.into()])?;
    for item in caller.call("string-join", vec![sorted, " < ".into()])? {
        println!("{}", item.string_value()?);
    }
    Ok(())
}

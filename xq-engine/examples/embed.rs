//! A sandboxed engine with a function of its own, a database in memory, an update and a stream.

use xq_engine::xdm::{Atomic, AtomicType, FunctionDef, QName, SequenceType};
use xq_engine::{Config, Engine, Input, LoadOptions, QueryOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let string = SequenceType::one(AtomicType::String);
    let initials = FunctionDef::new(
        QName::new("urn:example", "ex", "initials"),
        vec![string.clone()],
        string,
        |_, arguments| {
            let name = arguments[0]
                .as_atomic()
                .and_then(Atomic::as_str)
                .unwrap_or_default();
            let initials: String = name
                .split_whitespace()
                .filter_map(|word| word.chars().next())
                .collect();
            Ok(Atomic::string(initials).into())
        },
    );

    let mut config = Config::default();
    config.set("store.backend", "memory")?;
    config.set("security.sandbox", "true")?;
    config.set("limits.time", "5s")?;
    let engine = Engine::builder()
        .config(config)
        .function(initials)
        .build()?;

    let database = engine.create("shelf")?;
    let shelf = Input::bytes("shelf.xml", "<shelf><book author='Jane Austen'/></shelf>");
    database.add(&[shelf], &LoadOptions::default())?;

    let insert = engine.prepare(
        "declare variable $author external; insert node <book author='{$author}'/> into /shelf",
    )?;
    insert
        .run()
        .database(&database)
        .variable("author", Atomic::string("Victor Hugo"))
        .update()?;

    let options = QueryOptions::default().namespace("ex", "urn:example");
    let query = engine.prepare_with("//book/ex:initials(@author)", &options)?;
    for item in query.run().database(&database).stream()? {
        println!("{}", item?.string_value()?);
    }
    Ok(())
}

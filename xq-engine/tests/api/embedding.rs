//! Threads, streams, cancellation, snapshots and the hooks of an application.

use std::sync::{Arc, mpsc};

use xq_engine::xdm::{self, Atomic, AtomicType, FunctionDef, Node, QName, Resources, SequenceType};
use xq_engine::{
    Cancel, Config, Database, Engine, ErrorKind, Input, LoadOptions, ModuleResolver, ModuleText,
    QueryOptions,
};

fn database(xml: &'static str) -> (Engine, Database) {
    let mut config = Config::default();
    config.set("store.backend", "memory").unwrap();
    let engine = Engine::new(config).unwrap();
    let database = engine.create("unused").unwrap();
    database
        .add(&[Input::bytes("a.xml", xml)], &LoadOptions::default())
        .unwrap();
    (engine, database)
}

#[test]
fn one_query_and_one_database_serve_many_threads() {
    let (engine, database) = database("<a><n>1</n><n>2</n><n>3</n></a>");
    let query = engine
        .prepare("declare variable $least external; count(//n[. >= $least])")
        .unwrap();
    std::thread::scope(|scope| {
        for least in 1..=3 {
            let (query, database) = (&query, &database);
            scope.spawn(move || {
                let count = query
                    .run()
                    .database(database)
                    .variable("least", least)
                    .to_text()
                    .unwrap();
                assert_eq!(count, (4 - least).to_string());
            });
        }
    });
}

#[test]
fn a_stream_gives_items_before_the_query_ends_and_an_error_last() {
    let engine = Engine::default();
    let endless = engine
        .prepare("for $n in 1 to 1000000000000 return <n>{$n}</n>")
        .unwrap();
    let second = endless.run().stream().unwrap().nth(1).unwrap().unwrap();
    assert_eq!(second.string_value().unwrap(), "2");

    let items: Vec<_> = engine
        .prepare("1, error()")
        .unwrap()
        .run()
        .stream()
        .unwrap()
        .collect();
    assert!(items[0].is_ok());
    assert_eq!(
        items[1].as_ref().unwrap_err().code_text().unwrap(),
        "FOER0000"
    );
}

#[test]
fn streamed_nodes_keep_their_place_in_the_document() {
    let (engine, database) = database("<a><n>1</n><n>2</n></a>");
    let query = engine
        .prepare("for $n in //n return ($n, <m>{$n}</m>)")
        .unwrap();
    let items = query.run().database(&database).stream().unwrap();
    let has_parent: Vec<_> = items
        .map(|item| item.unwrap().as_node().unwrap().parent().is_some())
        .collect();
    assert_eq!(has_parent, [true, false, true, false]);
}

#[test]
fn cancelling_stops_a_query_that_is_under_way_and_cannot_be_caught() {
    let text = "try { trace(1), count((1 to 1000000000000)[string(.) = 'x']) } catch * { 0 }";
    let (query, cancel, (started, wait)) = (
        Engine::default().prepare(text).unwrap(),
        Cancel::new(),
        mpsc::channel(),
    );
    let run = query
        .run()
        .cancel(&cancel)
        .trace(move |_, _| started.send(()).unwrap());
    let worker = std::thread::spawn(|| run.evaluate());
    wait.recv().unwrap();
    cancel.cancel();
    assert_eq!(
        worker.join().unwrap().unwrap_err().kind(),
        ErrorKind::Cancelled
    );
}

#[test]
fn cancelling_stops_the_writing_of_one_large_node() {
    struct Impatient(Cancel);

    impl std::io::Write for Impatient {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            assert!(!self.0.is_cancelled(), "written to after the cancellation");
            self.0.cancel();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    let (engine, cancel) = (Engine::default(), Cancel::new());
    let large = engine
        .read(&[Input::bytes(
            "a.xml",
            format!("<a>{}</a>", "<b>text</b>".repeat(30_000)),
        )])
        .unwrap();
    let run = engine
        .prepare(".")
        .unwrap()
        .run()
        .documents(&large)
        .cancel(&cancel);
    let error = run
        .serialize(Impatient(cancel), Default::default())
        .err()
        .unwrap();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

#[test]
fn a_snapshot_keeps_its_state_and_cannot_be_updated() {
    let (engine, database) = database("<a><n/></a>");
    let (count, delete) = (
        engine.prepare("count(//n)").unwrap(),
        engine.prepare("delete node //n").unwrap(),
    );
    let before = database.documents().unwrap();
    assert_eq!(
        delete.run().documents(&before).update().unwrap_err().kind(),
        ErrorKind::Storage
    );
    assert_eq!(
        delete
            .run()
            .database(&database)
            .update()
            .unwrap()
            .changes()
            .nodes_deleted,
        1
    );
    assert_eq!(count.run().documents(&before).to_text().unwrap(), "1");
    assert_eq!(count.run().database(&database).to_text().unwrap(), "0");
}

#[test]
fn a_registered_function_gets_coerced_arguments() {
    let integer = SequenceType::one(AtomicType::Integer);
    let twice = FunctionDef::new(
        QName::new("urn:t", "", "twice"),
        vec![integer.clone()],
        integer,
        |_, arguments| Ok((2 * arguments[0].as_atomic().and_then(Atomic::as_i64).unwrap()).into()),
    );
    let engine = Engine::builder().function(twice).build().unwrap();
    let text = |query| {
        engine
            .prepare(query)
            .and_then(|query| query.run().to_text())
    };
    assert_eq!(text("Q{urn:t}twice(<n>21</n>)").unwrap(), "42");
    let error = text("1,\n  Q{urn:t}twice('x')").unwrap_err();
    assert_eq!(
        (
            error.code_text().unwrap().as_str(),
            error.location().unwrap().line
        ),
        ("XPTY0004", 2)
    );
}

struct Application(Node);

impl Resources for Application {
    fn document(&self, uri: &str, _: Option<&str>) -> xdm::Result<Node> {
        if uri == "app:own" {
            Ok(self.0.clone())
        } else {
            Err(xdm::err!(FODC0002, "not ours"))
        }
    }
}

impl ModuleResolver for Application {
    fn resolve(&self, namespace: &str, _: &[String]) -> xdm::Result<Vec<ModuleText>> {
        let text =
            format!("module namespace m = '{namespace}'; declare variable $m:name := 'module';");
        Ok(vec![ModuleText::new("app:module".into(), text)])
    }
}

#[test]
fn an_application_supplies_documents_and_modules_inside_the_sandbox() {
    let mut config = Config::default();
    config.set("security.sandbox", "true").unwrap();
    let engine = Engine::new(config).unwrap();
    let read = |name, xml| engine.read(&[Input::bytes(name, xml)]).unwrap();
    let application = Arc::new(Application(read("own", "<a>own</a>").get("own").unwrap()));
    let text = "import module namespace m = 'urn:m'; $m:name, string(doc('app:own')), string(doc('given.xml'))";
    let query = engine
        .prepare_with(text, &QueryOptions::default().modules(application.clone()))
        .unwrap();
    let run = query
        .run()
        .resources(application)
        .documents(&read("given.xml", "<a>given</a>"));
    assert_eq!(run.to_text().unwrap(), "module\nown\ngiven");
}

#[test]
fn settings_take_units_and_hide_their_values_from_debug_output() {
    let mut config = Config::default();
    config
        .merge_toml(
            "limits = { memory = '1.5 GB', time = 2 }\nsql.url = 'secret'\ncustom.own = 1",
            "t.toml",
        )
        .unwrap();
    assert_eq!(
        (
            config.number("limits.memory"),
            config.duration("limits.time").as_secs()
        ),
        (3 << 29, 2)
    );
    assert_eq!(config.get("custom.own"), Some("1"));
    assert!(!format!("{config:?}").contains("secret"));
}

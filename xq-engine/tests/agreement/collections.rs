//! Many documents in several trees answer as the same documents do one by one.

use xq_engine::{Documents, Engine, Input, LoadOptions};

fn document(number: usize) -> String {
    match number % 3 {
        0 => format!("<a n='{number}'><b>{number}</b><c><b/></c></a>"),
        1 => format!("<b n='{number}'>text</b>"),
        _ => "<c/>".into(),
    }
}

fn answer(engine: &Engine, documents: &Documents, text: &str) -> String {
    let query = engine.prepare(text).unwrap();
    query.run().documents(documents).to_text().unwrap()
}

#[test]
fn a_collection_of_several_segments_agrees_with_its_documents() {
    let store = crate::engine("store.backend=memory");
    let database = store.create("unused").unwrap();
    for numbers in [0..70, 70..71, 71..120] {
        let input = |number| Input::bytes(&format!("{}.xml", 500 - number), document(number));
        let inputs: Vec<_> = numbers.map(input).collect();
        database.add(&inputs, &LoadOptions::default()).unwrap();
    }
    let documents = database.documents().unwrap();
    for (number, (name, root)) in documents.iter().enumerate() {
        assert_eq!(
            (name, documents.get(name)),
            (&*format!("{}.xml", 500 - number), Some(root))
        );
    }
    assert!(
        ["", "0.xml", "450", "9.xml"]
            .iter()
            .all(|name| documents.get(name).is_none())
    );

    let reference = crate::engine("planner.kind=nav");
    assert_eq!(
        answer(&reference, &documents, "count(collection()//b)"),
        "120"
    );
    for text in [
        "count(C//b), exists(C//d), exists(C//b[@n = 118]), count(C//@n)",
        "C/a/b, C//b[@n > 100]/string(), C/b[@n = '70']/base-uri()",
        "count(subsequence(C, 2)//b), count(subsequence(C, 1, 100)//b), count((C, C)//b)",
        "C[71]/*, C[last()]/*, reverse(C)[3]/*, count(C/self::document-node(element(c)))",
        "C instance of document-node()+, C = 'text', string-join(C), array:size(array { C })",
        "for $d in C let $all := C where $d/a/b = 3 return count($all//c) + count($d//b)",
    ] {
        let by_name = "((0 to 119) ! doc(500 - . || '.xml'))";
        let expected = answer(&reference, &documents, &text.replace('C', by_name));
        for plan in [
            "planner.kind=nav",
            "",
            "planner.kind=gtp",
            "planner.join=twig",
        ] {
            let actual = answer(
                &crate::engine(plan),
                &documents,
                &text.replace('C', "collection()"),
            );
            assert_eq!(actual, expected, "{text} with {plan}");
        }
    }
}

#[test]
fn a_file_is_read_alike_whether_it_is_named_or_found_in_a_folder() {
    let (engine, folder) = (crate::engine("run.threads=1"), tempfile::tempdir().unwrap());
    let path = |name: &str| folder.path().join("in å").join(name);
    std::fs::create_dir_all(path("sub")).unwrap();
    let filled = |bytes: usize| format!("<a>{}</a>", "x".repeat(bytes - 7)).into_bytes();
    let files = [
        (
            "a b%.xml",
            b"<?xml version='1.0' encoding='UTF-8'?>\r\n<a>1\r\n</a>".to_vec(),
        ),
        (
            "b.xml",
            b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE5</a>".to_vec(),
        ),
        ("c.xml", b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>".to_vec()),
        ("sub/d.xml", filled(32_767)),
        (
            "sub/e.xml",
            [filled(32_768), b"<!--end-->".to_vec()].concat(),
        ),
        ("t.xml", b"<\0a\0/\0>\0".to_vec()),
    ];
    std::fs::write(path("a.dtd"), "<!ENTITY e 'entity'>").unwrap();
    files
        .iter()
        .for_each(|(name, bytes)| std::fs::write(path(name), bytes).unwrap());
    let named = files.each_ref().map(|(name, _)| Input::file(path(name)));
    let found = engine.inputs(folder.path()).unwrap();
    let [named_answer, found_answer] = [&named[..], &found].map(|inputs| {
        answer(
            &engine,
            &engine.read(inputs).unwrap(),
            "collection() ! (document-uri(.), base-uri(.), .)",
        )
    });
    assert!(named_answer == found_answer && named_answer.contains("in%20%C3%A5/a%20b%25.xml"));

    std::fs::write(path("b.xml"), "<a>\n<b></a>").unwrap();
    let [named_error, found_error] =
        [&named[..], &found].map(|inputs| engine.read(inputs).unwrap_err().to_string());
    assert!(
        named_error == found_error && named_error.contains("b.xml:2:4"),
        "{found_error}"
    );
}

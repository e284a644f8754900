//! `paths`, `shell`, completions, the man page and the version.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::place::Place;

#[test]
fn paths_merges_the_structure_of_all_documents() {
    let place = Place::empty();
    place.write("1.xml", "<a><b id='1'>x</b><b/></a>");
    place.write("2.xml", "<a xmlns:p='urn:p'><p:c/><b/></a>");
    let expected = "2  /a\n3  /a/b\n1  /a/b/@id\n1  /a/p:c\nxmlns:p=\"urn:p\"";
    place.prints("xq paths 1.xml 2.xml", expected);
    place.prints(
        "xq load db 1.xml && xq load db 2.xml && xq paths --db db",
        expected,
    );
    place.prints("xq paths --depth 1 < 1.xml", "1  /a");
}

#[test]
fn the_shell_goes_on_after_an_error_and_sees_its_own_updates() {
    let place = Place::new();
    place.write(
        "script",
        "count(\\\n//loan)\n1 +\ndelete node //loan\ncount(//loan)\n:quit\n1\n",
    );
    let done = place.fails(
        "xq load db library.xml && xq shell --db db < script",
        1,
        &["XPST0003"],
    );
    assert_eq!(done.stdout, "4\n0\n");
}

/// Runs `command` on a terminal. For each step, it waits for the first text and types the second.
#[cfg(target_os = "linux")]
fn on_terminal(place: &Place, command: &str, steps: &[(&str, &str)]) {
    let mut script = place.command(&format!(
        "TERM=xterm exec timeout 120 script -qec '{command}' /dev/null"
    ));
    let mut child = script
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    for (awaited, keys) in steps {
        let (mut screen, mut byte) = (Vec::new(), [0]);
        while !screen.ends_with(awaited.as_bytes()) {
            let count = child.stdout.as_mut().unwrap().read(&mut byte).unwrap();
            assert_eq!(
                count,
                1,
                "no {awaited:?} in {:?}",
                String::from_utf8_lossy(&screen)
            );
            screen.push(byte[0]);
        }
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(keys.as_bytes())
            .unwrap();
    }
    assert!(child.wait().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
fn the_shell_completes_names_and_remembers_history() {
    let place = Place::new();
    on_terminal(
        &place,
        "xq shell library.xml",
        &[
            ("xq> ", "string(//book[2]/tit\t)\r"),
            ("Emma", ""),
            ("xq> ", "\x04"),
        ],
    );
    on_terminal(
        &place,
        "xq shell library.xml",
        &[("xq> ", "\x1b[A\r"), ("Emma", ""), ("xq> ", "\x04")],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn slow_input_gets_a_progress_bar_on_a_terminal_only() {
    let place = Place::empty();
    // The input goes on until the test has seen the bar and pressed Enter.
    place.write("slow.sh", "{ echo '<a>'; while [ ! -e seen ]; do seq 30000; sleep 0.1; done; echo '</a>'; } | xq load db - &\nread line; touch seen; wait");
    on_terminal(&place, "sh slow.sh", &[("loading ", "\r"), ("loaded", "")]);
    let done = place.prints(
        "{ echo '<a>'; sleep 0.6; echo '</a>'; } | xq load piped -",
        "",
    );
    assert_eq!(done.stderr, "loaded 3 nodes; piped has 1 document\n");
}

#[test]
fn both_names_describe_themselves() {
    let place = Place::empty();
    for name in ["xq", "xqe"] {
        place.prints(
            &format!("{name} --version | grep -c 'xq-engine, an XQuery'"),
            "1",
        );
        assert!(
            place
                .run(&format!("{name} completions bash"))
                .stdout
                .contains(&format!("_{name}()"))
        );
    }
    let page = place.run("xq man").stdout;
    assert!(
        page.contains(".TH xq 1") && page.contains("XQ LOAD") && page.contains("keep\\-going"),
        "{page}"
    );
}

#[test]
fn explain_takes_the_arguments_of_a_query() {
    let place = Place::new();
    let plan = place.run("xq explain '//book[@id = $id]' library.xml -b id=b1 --indent -e --repeat 2 --timing -o out");
    assert!(
        plan.status == Some(0) && plan.stdout.contains("book") && !place.path("out").exists(),
        "{plan:#?}"
    );
}

#[test]
fn verbose_logs_each_phase() {
    Place::new()
        .prints("xq -v 'count(//book)' library.xml", "6")
        .says(&["compile", "read", "evaluate"]);
}

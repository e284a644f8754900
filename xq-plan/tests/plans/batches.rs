//! Inputs of several batches give what navigation gives, as values and as serialized output.

use xq_plan::{CostBased, Environment, Nav, Planner};
use xq_serialize::{Method, Parameters, Serializer};

use crate::{operators, run};

fn output(planner: &dyn Planner, query: &str, pushed: bool) -> Result<String, String> {
    let serialize = |run: &xq_eval::Run| {
        let parameters = Parameters::new(Method::Lines);
        if !pushed {
            return xq_serialize::to_string(&run.evaluate()?, &parameters);
        }
        let mut serializer = Serializer::new(Vec::new(), parameters)?;
        run.push(&mut serializer)?;
        Ok(String::from_utf8(serializer.finish()?).unwrap())
    };
    run(planner, Environment::default(), query, serialize)
        .0
        .map_err(|error| error.to_string())
}

fn check(query: &str) {
    let expected = output(&Nav, query, true);
    for pushed in [true, false] {
        assert!(output(&CostBased, query, pushed) == expected, "{query}");
    }
}

/// Also checks that the operators gave the answer themselves, and not navigation after an error.
fn check_operators(query: &str) {
    check(query);
    let mut environment = Environment::default();
    environment.measure = true;
    let (_, explanation) = run(&CostBased, environment, query, xq_eval::Run::evaluate);
    assert!(operators(&explanation)[0].actual_rows.is_some(), "{query}");
}

#[test]
fn constructed_results_keep_their_order_and_their_rules() {
    check_operators(
        "for $b in //book return <b y='{$b/@year} {1, 2}'>{$b/@id, $b/by/name/string(), ''}{count($b/by)}{$b/note}</b>",
    );
    check_operators(
        "for $b in //book return if ($b/note) then ($b/title, 1) else <e>{[$b/price, 2]}</e>",
    );
    check_operators("for $b in //book return <p:b xmlns:p='urn:p'>{$b/title}</p:b>");
    check_operators("(for $b in //book return <b>{$b/title/text()}</b>)/text()");
}

#[test]
fn joins_repeat_no_match() {
    let loans = "for $l in //loan[position() <= 20] return";
    check_operators(&format!(
        "{loans} //book[@id = ($l/@book, $l/@book, 'b1')]/title"
    ));
    check_operators(&format!(
        "{loans} count(//book[@year > 1900 + $l/@days and @year <= 1905 + $l/@days])"
    ));
    check_operators(&format!(
        "{loans} //book[title = concat('t', $l/@days) and @year < 1800 + 4 * $l/@days]/@id/string()"
    ));
    check_operators(&format!(
        "{loans} count(//book[@id = $l/@book or by/name = concat('a', $l/@days)])"
    ));
    check_operators(&format!(
        "{loans} count(//book[@id = $l/@book and price >= number($l/@days)])"
    ));
}

#[test]
fn an_outer_loop_keeps_the_rows_without_a_match() {
    check_operators(
        "for $b in //book[@year < 1803], $l allowing empty at $i in //loan[@book = $b/@id] return concat($b/@id, $i, $l/@days)",
    );
}

#[test]
fn sibling_steps_and_variable_positions_agree() {
    check_operators(
        "for $b in //book[@year = 1807] return (count($b/preceding-sibling::book), $b/by[count($b/by) - 1], $b/by/following-sibling::by)",
    );
    check_operators("//book[@year = 1807]/(title | price)/preceding-sibling::by/name");
    check_operators(
        "for $b in //book where every $i in 2 to count($b/by) satisfies $b/by[$i] = $b/by[$i - 1] return 1",
    );
}

#[test]
fn reordered_loops_give_their_tuples_in_the_written_order() {
    check_operators(
        "for $a in //book[@year = 1807], $b in //book[@year = 1814], $l in //loan[@days < 3]
         where $l/@days = count($a/by) and $l/@days = count($b/by) return concat($a/@id, $b/@id, $l/@book)",
    );
}

#[test]
fn sorts_and_groups_span_batches() {
    check_operators(
        "for $b in //book order by $b/note/text() empty greatest, number($b/price) descending, $b/title return $b/@id/string()",
    );
    check_operators(
        "for $b in //book, $a in $b/by group by $n := $a/name, $c := count($b/by) count $i return ($i, $n, $c, sum($b/@year))",
    );
    check_operators(
        "(for $b in //book order by $b/title descending return <b>{$b/@id}</b>)[position() = 300 to 302]",
    );
}

#[test]
fn items_stream_before_the_loop_has_ended() {
    let mut environment = Environment::default();
    environment.measure = true;
    let stop = |run: &xq_eval::Run| run.for_each(&mut |_| Err(xq_xdm::Error::cancelled()));
    let (stopped, explanation) = run(
        &CostBased,
        environment,
        "for $b in //book return <b>{$b/title}</b>",
        stop,
    );
    let made = operators(&explanation)
        .into_iter()
        .find(|node| node.operator == "Merge")
        .unwrap()
        .actual_rows;
    assert!(
        stopped.is_err() && (1..300).contains(&made.unwrap()),
        "{made:?}"
    );
}

#[test]
fn long_output_is_not_gathered_before_it_is_written() {
    /// Takes no more than a megabyte at once, and ends the run after the first few.
    struct Narrow(usize);
    impl std::io::Write for Narrow {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            assert!(bytes.len() < 1 << 20, "{} bytes at once", bytes.len());
            self.0 = self
                .0
                .checked_sub(bytes.len())
                .ok_or(std::io::ErrorKind::BrokenPipe)?;
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let push = |run: &xq_eval::Run| {
        run.push(&mut Serializer::new(
            Narrow(2 << 20),
            Parameters::new(Method::Lines),
        )?)
    };
    let (outcome, _) = run(
        &CostBased,
        Environment::default(),
        "for $l in //loan return <l>{//book, //book, //book, //book}</l>",
        push,
    );
    assert_eq!(
        outcome.unwrap_err().kind(),
        xq_xdm::ErrorKind::Io(std::io::ErrorKind::BrokenPipe)
    );
}

#[test]
fn an_error_is_the_one_that_navigation_raises() {
    check("for $b in //book return $b/price + 1");
    check("<r>{for $b in //book return <b>{$b/title, $b/@id}</b>}</r>");
}

#[test]
fn an_error_that_only_the_plan_meets_is_not_raised() {
    // The third batch compares the price "unknown", which navigation never reaches.
    check("for $b in //book return some $p in (3, $b/price) satisfies $p > 1");
    check(
        "for $b at $i in //book return if ($i < 900) then $i else some $p in (3, $b/price) satisfies $p > 1",
    );
}

//! Random queries of the fragment on random documents.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use xq_eval::Program;
use xq_sql::{Dialect, Form, Partition, SqlPlanner};
use xq_xdm::{Result, Sequence};

use crate::{compile, parse, postgres, run};

const AXES: [&str; 15] = [
    "child",
    "child",
    "descendant",
    "descendant",
    "descendant-or-self",
    "descendant-or-self",
    "attribute",
    "self",
    "parent",
    "ancestor",
    "ancestor-or-self",
    "following",
    "preceding",
    "following-sibling",
    "preceding-sibling",
];

struct Random {
    rng: TestRng,
    variables: usize,
}

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    /// Long values share their first hundreds of bytes.
    fn value(&mut self) -> String {
        match self.pick(&["1", "2", "2", "10", " 2 ", "1e1", "é", "Z", "long"]) {
            "long" => "é".repeat(100) + self.pick(&["", "a", "b"]),
            value => value.to_owned(),
        }
    }

    fn element(&mut self, depth: usize) -> String {
        let name = self.pick(&["a", "a", "b", "b", "p:a"]);
        let mut xml = format!(
            "<{name} xmlns:p='u' n='{}'",
            self.pick(&["1", "2", "-3", "2.0", "INF"])
        );
        if self.below(2) == 0 {
            xml += &format!(" a='{}'", self.value());
        }
        xml += ">";
        for _ in 0..depth.min(2) + self.below(3) {
            xml += &match self.below(10) {
                0..=5 if depth > 0 => self.element(depth - 1),
                6 => format!("<!--{}-->", self.value()),
                7 => "<?a 2?>".to_owned(),
                _ => self.value(),
            };
        }
        xml + &format!("</{name}>")
    }

    fn step(&mut self, depth: usize) -> String {
        let test = self.pick(&[
            "a",
            "a",
            "b",
            "*",
            "*",
            "*",
            "node()",
            "node()",
            "node()",
            "*:a",
            "Q{u}*",
            "text()",
            "comment()",
            "processing-instruction(a)",
            "attribute()",
        ]);
        let step = format!("{}::{test}", self.pick(&AXES));
        if depth > 0 && self.below(4) == 0 {
            format!("{step}[{}]", self.condition(depth - 1))
        } else {
            step
        }
    }

    fn binding(
        &mut self,
        depth: usize,
        form: impl FnOnce(&mut Self, String, String) -> String,
    ) -> String {
        let (name, range) = (format!("$v{}", self.variables), self.nodes(depth));
        self.variables += 1;
        let text = form(self, name, range);
        self.variables -= 1;
        format!("({text})")
    }

    fn nodes(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.below(self.variables * 2 + 3) {
                0 => "/descendant::*".to_owned(),
                1 => ".//a".to_owned(),
                2 => "*".to_owned(),
                at => format!("$v{}", (at - 3) / 2),
            };
        };
        match self.below(10) {
            0 | 1 => self.binding(depth, |it, name, range| {
                format!("for {name} in {range} return {}", it.nodes(depth))
            }),
            2 => self.binding(depth, |it, name, range| {
                format!(
                    "for {name} in {range} where {} return {}",
                    it.condition(depth),
                    it.nodes(depth)
                )
            }),
            3 => self.binding(depth, |it, name, range| {
                format!("let {name} := {range} return {}", it.nodes(depth))
            }),
            4 => format!(
                "(if ({}) then {} else ())",
                self.condition(depth),
                self.nodes(depth)
            ),
            5 => format!("({})[{}]", self.nodes(depth), self.condition(depth)),
            6 => format!(
                "({} {} ({}))",
                self.nodes(depth),
                self.pick(&["!", "/"]),
                self.nodes(depth.min(1))
            ),
            _ => format!("{}/{}", self.nodes(depth), self.step(depth)),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let op = self.pick(&["=", "=", "!=", "<", "<=", ">", ">="]);
        let operand = if self.below(2) == 0 {
            self.step(0)
        } else {
            self.nodes(depth.min(1))
        };
        match self.below(8) {
            0 => format!("{operand} {op} '{}'", self.pick(&["2", "é", "", "a"])),
            1 => format!("{} {op} {operand}/@n", self.pick(&["2", "-1.5", "1e0"])),
            2 => format!("{operand} {op} {}", self.nodes(0)),
            3 if depth > 0 => format!("{operand} and {}", self.condition(depth - 1)),
            4 if depth > 0 => self.binding(0, |it, name, range| {
                format!(
                    "some {name} in {range} satisfies {}",
                    it.condition(depth - 1)
                )
            }),
            5 => format!("{operand} {op} 2"),
            _ => operand,
        }
    }
}

/// The rows of a result, or the code of its error.
fn outcome(result: Result<Sequence>) -> std::result::Result<Vec<u32>, String> {
    let rows = |nodes: Sequence| {
        nodes
            .iter()
            .map(|item| item.as_node().unwrap().row())
            .collect()
    };
    result.map(rows).map_err(|error| error.to_string())
}

fn agrees_with_navigation(location: &str) {
    let documents: u8 =
        std::env::var("XQ_TEST_DOCUMENTS").map_or(8, |count| count.parse().unwrap());
    let planner = SqlPlanner::new(location);
    let (mut queries, mut answered, mut repeating) = (0, 0, 0);
    for seed in 0..documents {
        let mut random = Random {
            rng: TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]),
            variables: 0,
        };
        let xml = random.element(2);
        let tree = parse(&xml);
        for _ in 0..40 {
            let depth = 1 + random.below(3);
            let query = random.nodes(depth);
            let module = compile(&query);
            let partition = Partition::new(&module);
            assert_eq!(partition.obstacle(), None, "{query}");
            let parts = partition.parts(Dialect::Sqlite, Form::Isolated);
            assert_eq!(
                (parts.len(), parts[0].sql.matches("SELECT").count()),
                (1, 1),
                "{query}"
            );

            let expected = outcome(run(Program::new(module.clone()), Some(&tree)));
            for form in [Form::Isolated, Form::Stacked] {
                let program = planner
                    .clone()
                    .with_form(form)
                    .program(&module, std::slice::from_ref(&tree));
                assert_eq!(
                    outcome(run(program, Some(&tree))),
                    expected,
                    "{form:?}\n{query}\n{xml}\n{}",
                    parts[0].sql
                );
            }
            let rows = expected.unwrap_or_default();
            queries += 1;
            answered += usize::from(!rows.is_empty());
            repeating += usize::from(!rows.is_sorted_by(|a, b| a < b));
        }
    }
    println!(
        "{queries} queries, {answered} with results, {repeating} with repeated or reordered nodes"
    );
    assert!(
        answered * 3 > queries && repeating * 30 > queries,
        "the queries test too little"
    );
}

#[test]
fn sqlite_agrees_with_navigation() {
    agrees_with_navigation("");
}

#[test]
fn postgres_agrees_with_navigation() {
    postgres("random").inspect(|url| agrees_with_navigation(url));
}

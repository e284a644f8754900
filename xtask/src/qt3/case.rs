//! Runs one case.

use std::sync::Arc;
use std::time::Duration;

use xq_engine::{Config, Engine, Input, LoadOptions, Query, Run};
use xq_xdm::Sequence;

use super::assertion::{Judge, excerpt};
use super::catalog::{Element, TestCase};
use super::dependency;
use super::environment::{CaseBlind, Environment, Sources};
use crate::Result;
use crate::arguments::Arguments;
use crate::report::Verdict;

/// A query that ran, with its result, or its error.
pub type Outcome = xq_engine::Result<(Query, Sequence)>;

pub struct Runner {
    engine: Engine,
    /// Evaluates assertions by navigation, whatever the planner under test is.
    judge: Engine,
    sources: Sources,
    timeout: Duration,
    is_update: bool,
}

impl Runner {
    pub fn new(arguments: &Arguments, is_update: bool) -> Result<Self> {
        let build = |settings: &[&str]| -> Result<Engine> {
            let mut config = Config::default();
            settings.iter().try_for_each(|pair| config.set_pair(pair))?;
            Ok(Engine::builder()
                .config(config)
                .collation(Arc::new(CaseBlind))
                .build()?)
        };
        let mut settings = vec!["store.backend=memory"];
        settings.extend(arguments.settings.iter().map(String::as_str));
        let (engine, judge) = (build(&settings)?, build(&["planner.kind=nav"])?);
        Ok(Self {
            engine,
            judge,
            sources: Sources::default(),
            timeout: arguments.timeout,
            is_update,
        })
    }

    pub fn run(&self, case: &TestCase) -> (Verdict, String) {
        if let Some(reason) = dependency::obstacle(case, self.is_update) {
            return (Verdict::Inapplicable, reason);
        }
        let tests: Vec<Element> = case.element.children("test").collect();
        let judged = if self.is_update {
            self.run_updates(case, &tests)
        } else {
            self.run_query(case, &tests[0])
        };
        match judged
            .unwrap_or_else(|error| Err((Verdict::Fail, format!("the setup failed: {error}"))))
        {
            Ok(()) => (Verdict::Pass, String::new()),
            Err((verdict, detail)) => {
                let words = |test: &Element| {
                    test.content()
                        .unwrap_or_default()
                        .split_whitespace()
                        .collect::<Vec<_>>()
                        .join(" ")
                };
                let queries: Vec<String> = tests
                    .iter()
                    .map(|test| excerpt(&words(test), 400))
                    .collect();
                (verdict, format!("{}\n{detail}", queries.join("\n")))
            }
        }
    }

    fn run_query(&self, case: &TestCase, test: &Element) -> Result<Judgement> {
        let file = test.path().unwrap_or_else(|| test.file.to_path_buf());
        let environment = Environment::new(case, &file, &self.sources, &self.judge)?;
        let outcome = self
            .engine
            .prepare_with(&test.content()?, &environment.options)
            .and_then(|query| {
                let result = self.start(&query, &environment).evaluate()?;
                Ok((query, result))
            });
        let again = |query: &Query| self.start(query, &environment);
        Judge {
            engine: &self.judge,
            environment: &environment,
            outcome: &outcome,
            again: Some(&again),
        }
        .judge(case)
    }

    /// Runs the queries of a case in turn, on a database of its sources. The last one is judged.
    fn run_updates(&self, case: &TestCase, tests: &[Element]) -> Result<Judgement> {
        // `fn:put` writes relative to the base URI, which therefore lies outside the suite.
        let folder = tempfile::tempdir()?;
        std::fs::create_dir_all(folder.path().join("results/sandpit"))?;
        std::fs::create_dir_all(folder.path().join("upd"))?;
        let mut environment = Environment::new(
            case,
            &folder.path().join("upd/query.xq"),
            &self.sources,
            &self.judge,
        )?;
        let database = self.engine.create(folder.path().join("database"))?;
        // Some cases leave the place for `fn:put` to the driver.
        environment.variables.push((
            "input-URI".to_owned(),
            Sequence::one(xq_xdm::Atomic::string("output.xml")),
        ));
        let mut roles = Vec::new();
        for source in case.environment.iter().flat_map(|it| it.children("source")) {
            let role = source
                .attribute("role")
                .unwrap_or_default()
                .trim_start_matches('$')
                .to_owned();
            let bytes = std::fs::read(source.path().ok_or("a source without a file")?)?;
            database.add(&[Input::bytes(&role, bytes)], &LoadOptions::default())?;
            roles.push(role);
        }
        let mut outcome = None;
        for test in tests {
            let documents = database.documents()?;
            for role in roles.iter().rev() {
                let document = documents.get(role).ok_or("a source is gone")?;
                environment.variables.retain(|(name, _)| name != role);
                environment
                    .variables
                    .push((role.clone(), Sequence::one(document.clone())));
                environment.context_item = Some(document.into());
            }
            let step = self
                .engine
                .prepare_with(&test.content()?, &environment.options)
                .and_then(|query| {
                    let result = self
                        .start(&query, &environment)
                        .database(&database)
                        .evaluate()?;
                    Ok((query, result))
                });
            if outcome.insert(step).is_err() {
                break;
            }
        }
        if !roles.is_empty() {
            database.check()?;
        }
        let outcome = &outcome.ok_or("a case without a query")?;
        Judge {
            engine: &self.judge,
            environment: &environment,
            outcome,
            again: None,
        }
        .judge(case)
    }

    fn start(&self, query: &Query, environment: &Environment) -> Run {
        let mut run = query
            .run()
            .resources(environment.resources.clone())
            .timeout(self.timeout)
            .trace(|_, _| {});
        for (name, value) in &environment.variables {
            run = run.variable(name, value.clone());
        }
        environment
            .context_item
            .iter()
            .fold(run, |run, item| run.context_item(item.clone()))
    }
}

/// A pass, or how the case failed.
pub type Judgement = std::result::Result<(), (Verdict, String)>;

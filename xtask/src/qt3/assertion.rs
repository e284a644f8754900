//! Judges an outcome by the assertions of its case.

use xq_engine::{Engine, Method, Parameters, Query, QueryOptions, Run};
use xq_xdm::{Atomic, Sequence, lexical, ns};

use super::case::{Judgement, Outcome};
use super::catalog::{Element, TestCase};
use super::environment::Environment;
use super::markup;
use crate::Result;
use crate::report::Verdict;

pub struct Judge<'a> {
    pub engine: &'a Engine,
    pub environment: &'a Environment,
    pub outcome: &'a Outcome,
    /// Starts the query anew, so that the result can also be checked as it is streamed.
    pub again: Option<&'a dyn Fn(&Query) -> Run>,
}

impl Judge<'_> {
    pub fn judge(&self, case: &TestCase) -> Result<Judgement> {
        let assertion = case
            .element
            .children("result")
            .find_map(|result| result.elements().next());
        let assertion = assertion.ok_or("a case without an assertion")?;
        let Err(fault) = self.check(&assertion) else {
            return Ok(Ok(()));
        };
        let (verdict, actual) = match self.outcome {
            Ok((_, result)) => (Verdict::Fail, show(result)),
            Err(error) => {
                let verdict = if allows_error(&assertion) {
                    Verdict::WrongCode
                } else {
                    Verdict::Fail
                };
                (
                    verdict,
                    format!(
                        "{} {}",
                        error.code_text().unwrap_or_default(),
                        error.message()
                    ),
                )
            }
        };
        Ok(Err((
            verdict,
            format!(
                "want: {}\ngot:  {}",
                excerpt(&fault, 500),
                excerpt(&actual, 300)
            ),
        )))
    }

    /// Fails with a description of what was expected.
    fn check(&self, assertion: &Element) -> std::result::Result<(), String> {
        let each = || assertion.elements().map(|part| self.check(&part));
        match assertion.name() {
            "all-of" => each().collect(),
            "any-of" if each().any(|part| part.is_ok()) => Ok(()),
            "any-of" => Err(each()
                .filter_map(|part| part.err())
                .collect::<Vec<_>>()
                .join(" OR ")),
            "not" if self.outcome.is_ok() && each().all(|part| part.is_err()) => Ok(()),
            "not" => Err(format!("not {}", assertion.text().trim())),
            name => {
                let expected = || {
                    format!(
                        "{name} {}",
                        assertion.attribute("code").unwrap_or(assertion.text())
                    )
                };
                match self.holds(assertion) {
                    Ok(true) => Ok(()),
                    Ok(false) => Err(expected()),
                    Err(error) => Err(format!("({error}) {}", expected())),
                }
            }
        }
    }

    fn holds(&self, assertion: &Element) -> Result<bool> {
        let (name, text) = (assertion.name(), assertion.text());
        let code = assertion.attribute("code").unwrap_or("*");
        let (query, result) = match self.outcome {
            Ok((query, result)) => (query, result),
            Err(error) => return Ok(allows_error(assertion) && has_code(error, code)),
        };
        // An assertion is XPath, in which `&` and a carriage return stand for themselves.
        let test =
            |xpath: String| self.test(&xpath.replace('&', "&amp;").replace('\r', "&#13;"), result);
        Ok(match name {
            "error" => false,
            "assert-empty" => result.is_empty(),
            "assert-true" | "assert-false" => {
                result.as_atomic().and_then(Atomic::as_bool) == Some(name == "assert-true")
            }
            "assert-count" => result.len() == text.trim().parse::<usize>()?,
            "assert" => test(text.to_owned())?,
            "assert-type" => test(format!("$result instance of {text}"))?,
            "assert-deep-eq" => test(format!("deep-equal($result, ({text}))"))?,
            "assert-eq" => {
                result.len() == 1
                    && test(format!(
                        "let $e := ({text}) return $result = $e or ($result ne $result and $e ne $e)"
                    ))?
            }
            "assert-permutation" => test(format!(
                "let $e := ({text}) return count($e) = count($result) and (every $i in $e satisfies
                 count($e[deep-equal(., $i)]) = count($result[deep-equal(., $i)]))"
            ))?,
            "assert-string-value" => {
                let values = result
                    .iter()
                    .map(|item| Ok(item.string_value()?.to_string()));
                let actual = values.collect::<Result<Vec<String>>>()?.join(" ");
                actual == text
                    || (assertion.is_set("normalize-space")
                        && lexical::collapse(&actual) == lexical::collapse(text))
            }
            "assert-xml" => self.is_xml(assertion, query, result)?,
            "assert-serialization-error" => {
                serialize(query, result).is_err_and(|error| has_code(&error, code))
            }
            "serialization-matches" => {
                let actual = serialize(query, result)?;
                let flags = assertion.attribute("flags").unwrap_or_default();
                let arguments = [&actual, &assertion.content()?, flags].map(Atomic::string);
                if !self.test(
                    "matches($result[1], $result[2], $result[3])",
                    &arguments.into_iter().collect(),
                )? {
                    return Err(format!("serialized as {}", excerpt(&actual, 300)).into());
                }
                true
            }
            _ => return Err("an unknown assertion".into()),
        })
    }

    fn is_xml(&self, assertion: &Element, query: &Query, result: &Sequence) -> Result<bool> {
        let mut parameters = Parameters::new(Method::Xml);
        parameters.set("omit-xml-declaration", "yes")?;
        let (expected, prefixes) = (assertion.content()?, !assertion.is_set("ignore-prefixes"));
        let actual = xq_serialize::to_string(result, &parameters)?;
        markup::compare(&expected, &actual, prefixes)?;
        if let Some(again) = self.again {
            let streamed = String::from_utf8(again(query).serialize(Vec::new(), parameters)?)?;
            if streamed != actual {
                markup::compare(&expected, &streamed, prefixes)
                    .map_err(|error| format!("when streamed, {error}"))?;
            }
        }
        Ok(true)
    }

    /// The effective boolean value of an expression on `$result`.
    fn test(&self, expression: &str, result: &Sequence) -> Result<bool> {
        let options = QueryOptions::default()
            .context(self.environment.context.clone())
            .variable("result");
        let mut run = self
            .engine
            .prepare_with(expression, &options)?
            .run()
            .variable("result", result.clone());
        if let Some(item) = result.first().filter(|_| result.len() == 1) {
            run = run.context_item(item);
        }
        Ok(run
            .resources(self.environment.resources.clone())
            .evaluate()?
            .effective_boolean()?)
    }
}

fn serialize(query: &Query, result: &Sequence) -> xq_engine::Result<String> {
    let mut parameters = query.parameters(Method::Xml)?;
    // The default is the implementation's to choose, and the suite assumes another than xq's.
    let decides = |name: &str| matches!(name, "omit-xml-declaration" | "parameter-document");
    if !query
        .module()
        .output
        .iter()
        .any(|option| decides(&option.name))
        && parameters.method() == Method::Xml
    {
        parameters.set("omit-xml-declaration", "no")?;
    }
    Ok(xq_serialize::to_string(result, &parameters)?)
}

fn allows_error(assertion: &Element) -> bool {
    matches!(assertion.name(), "error" | "assert-serialization-error")
        || assertion.elements().any(|part| allows_error(&part))
}

fn has_code(error: &xq_engine::Error, code: &str) -> bool {
    error
        .code()
        .is_some_and(|actual| code == "*" || actual.is(ns::ERR, code) || actual.expanded() == code)
}

fn show(result: &Sequence) -> String {
    let text = xq_serialize::to_string(
        &result.slice(0..result.len().min(40)),
        &Parameters::new(Method::Adaptive),
    );
    let text = text
        .unwrap_or_else(|error| error.to_string())
        .replace('\n', " ");
    format!("{text} [{}]", result.describe())
}

/// The start of a text.
pub fn excerpt(text: &str, length: usize) -> String {
    let end = text.floor_char_boundary(length);
    format!(
        "{}{}",
        &text[..end],
        if end < text.len() { "..." } else { "" }
    )
}

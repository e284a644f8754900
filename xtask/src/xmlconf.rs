//! The W3C XML conformance suite, for XML 1.0 fifth edition with namespaces.

use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq_xml::dtd::Dtd;
use xq_xml::{Error, ErrorKind, FileResolver, Handler, Name, Options, Parser, StartTag, Visit};

use crate::arguments::Arguments;
use crate::report::{self, Verdict};

/// The file that lists the suite's cases.
pub const CATALOG: &str = "xmlconf.xml";

/// Runs the cases that the arguments select.
pub fn run(arguments: &Arguments) -> crate::Result<Vec<report::Case>> {
    let mut options = Options::default();
    options.resolver = Arc::new(FileResolver::default().allow(&arguments.suite));
    let mut catalog = Catalog {
        folders: vec![PathBuf::new()],
        cases: Vec::new(),
    };
    Parser::new(options.clone()).parse_file(arguments.suite.join(CATALOG), &mut catalog)?;
    let selected = catalog
        .cases
        .into_iter()
        .filter(|case| arguments.selects(&[&case.set, &case.name]));
    let judge = |case: Case| {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            case.judge(&arguments.suite.join(&case.set), &options)
        }));
        let (verdict, detail) =
            outcome.unwrap_or_else(|_| (Verdict::Crash, "the parser panicked".into()));
        report::Case {
            set: case.set,
            name: case.name,
            verdict,
            detail,
        }
    };
    Ok(selected.map(judge).collect())
}

struct Case {
    /// The folder of its files.
    set: String,
    name: String,
    input: String,
    output: Option<String>,
    well_formed: bool,
    inapplicable: Option<&'static str>,
}

impl Case {
    fn judge(&self, folder: &Path, options: &Options) -> (Verdict, String) {
        let (input, output) = (
            folder.join(&self.input),
            self.output.as_ref().map(|name| folder.join(name)),
        );
        let is_missing = output.iter().chain([&input]).any(|path| !path.exists());
        if let Some(reason) = self
            .inapplicable
            .or(is_missing.then_some("the suite copy lacks a file"))
        {
            return (Verdict::Inapplicable, reason.into());
        }
        let mut canonical = Canonical::default();
        let failure = match (
            Parser::new(options.clone()).parse_file(input, &mut canonical),
            self.well_formed,
        ) {
            (Err(error), false) if error.kind() != ErrorKind::Io => None,
            (Err(error), _) => Some(error.to_string()),
            (Ok(()), false) => Some("a malformed document was accepted".into()),
            (Ok(()), true) => match output.map(std::fs::read_to_string) {
                Some(Err(error)) => Some(format!("the expected output cannot be read: {error}")),
                Some(Ok(expected)) if expected != canonical.0 => {
                    Some(format!("expected {expected:?}, got {:?}", canonical.0))
                }
                _ => None,
            },
        };
        failure.map_or((Verdict::Pass, String::new()), |detail| {
            (Verdict::Fail, detail)
        })
    }
}

struct Catalog {
    /// The base of each open element.
    folders: Vec<PathBuf>,
    cases: Vec<Case>,
}

impl Handler for Catalog {
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit, Error> {
        let folder = self.folders.last().cloned().unwrap_or_default();
        let get = |name| tag.attribute(name).unwrap_or_default();
        if tag.name().local() != "TEST" {
            // The catalog puts one folder a level too deep.
            self.folders
                .push(folder.join(get("xml:base").replace("namespaces/misc", "misc")));
            return Ok(Visit::Enter);
        }
        let allows = |name, value| {
            tag.attribute(name)
                .is_none_or(|list| list.split(' ').any(|item| item == value))
        };
        let reasons = [
            (
                get("RECOMMENDATION").ends_with("1.1") || !allows("VERSION", "1.0"),
                "XML 1.1",
            ),
            (!allows("EDITION", "5"), "an earlier edition of XML 1.0"),
            (get("NAMESPACE") == "no", "XML without namespaces"),
            (get("TYPE") == "error", "a parser may accept or refuse it"),
        ];
        self.cases.push(Case {
            set: folder.to_string_lossy().trim_end_matches('/').to_owned(),
            name: get("ID").to_owned(),
            input: get("URI").to_owned(),
            output: tag.attribute("OUTPUT").map(str::to_owned),
            well_formed: get("TYPE") != "not-wf",
            inapplicable: reasons
                .into_iter()
                .find_map(|(applies, reason)| applies.then_some(reason)),
        });
        Ok(Visit::Skip)
    }

    fn end_element(&mut self, _: &Name) -> Result<(), Error> {
        self.folders.pop();
        Ok(())
    }
}

/// Writes the suite's second canonical form.
#[derive(Default)]
struct Canonical(String);

impl Handler for Canonical {
    fn doctype(&mut self, dtd: &Arc<Dtd>) -> Result<(), Error> {
        for (target, text) in dtd.processing_instructions() {
            self.processing_instruction(target, text)?;
        }
        let mut notations: Vec<_> = dtd.notations().iter().collect();
        notations.sort_by_key(|notation| &notation.name);
        if notations.is_empty() {
            return Ok(());
        }
        let _ = writeln!(self.0, "<!DOCTYPE {} [", dtd.root().unwrap_or_default());
        for notation in notations {
            let keyword = if notation.id.public_id.is_some() {
                "PUBLIC"
            } else {
                "SYSTEM"
            };
            let ids: Vec<&str> = [&notation.id.public_id, &notation.id.system_id]
                .into_iter()
                .filter_map(Option::as_deref)
                .collect();
            let _ = writeln!(
                self.0,
                "<!NOTATION {} {keyword} '{}'>",
                notation.name,
                ids.join("' '")
            );
        }
        self.0 += "]>\n";
        Ok(())
    }

    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit, Error> {
        let declarations = tag.namespaces().map(|(prefix, uri)| {
            (
                format!("xmlns:{prefix}").trim_end_matches(':').to_owned(),
                uri,
            )
        });
        let mut attributes: Vec<_> = tag
            .attributes()
            .map(|attribute| (attribute.name.qualified().to_owned(), attribute.value))
            .chain(declarations)
            .collect();
        attributes.sort();
        let _ = write!(self.0, "<{}", tag.name().qualified());
        for (name, value) in attributes {
            let _ = write!(self.0, " {name}=\"");
            self.text(value)?;
            self.0.push('"');
        }
        self.0.push('>');
        Ok(Visit::Enter)
    }

    fn end_element(&mut self, name: &Name) -> Result<(), Error> {
        let _ = write!(self.0, "</{}>", name.qualified());
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<(), Error> {
        for c in text.chars() {
            match c {
                '&' => self.0 += "&amp;",
                '<' => self.0 += "&lt;",
                '>' => self.0 += "&gt;",
                '"' => self.0 += "&quot;",
                '\t' | '\n' | '\r' => self.0 += &format!("&#{};", c as u32),
                _ => self.0.push(c),
            }
        }
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, text: &str) -> Result<(), Error> {
        let _ = write!(self.0, "<?{target} {text}?>");
        Ok(())
    }
}

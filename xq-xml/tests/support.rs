//! A handler that writes events down, and ways to run it.

use std::fmt::Write;

use xq_xml::{Error, Handler, Name, Options, Parser, Result, StartTag, Visit};

/// Events as text that looks like XML, with `{uri}local` for names and nothing escaped.
#[derive(Default)]
pub struct Trace {
    pub text: String,
    /// Elements with this local name are skipped.
    pub skip: &'static str,
}

pub fn expanded(uri: &str, local: &str) -> String {
    if uri.is_empty() {
        local.into()
    } else {
        format!("{{{uri}}}{local}")
    }
}

impl Handler for Trace {
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        if tag.name().local() == self.skip {
            return Ok(Visit::Skip);
        }
        write!(
            self.text,
            "<{}",
            expanded(tag.name().uri(), tag.name().local())
        )
        .unwrap();
        for attribute in tag.attributes() {
            write!(
                self.text,
                " {}='{}'",
                expanded(attribute.name.uri(), attribute.name.local()),
                attribute.value
            )
            .unwrap();
        }
        self.text.push('>');
        Ok(Visit::Enter)
    }

    fn end_element(&mut self, _: &Name) -> Result<()> {
        self.text += "</>";
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        assert!(!text.is_empty());
        self.text += text;
        Ok(())
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        write!(self.text, "<!--{text}-->").unwrap();
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, text: &str) -> Result<()> {
        write!(self.text, "<?{target} {text}?>").unwrap();
        Ok(())
    }
}

pub fn options(block_bytes: usize, threads: usize) -> Options {
    let mut options = Options::default();
    (options.block_bytes, options.threads) = (block_bytes, threads);
    options
}

pub fn trace_with(options: Options, input: &[u8], skip: &'static str) -> Result<String> {
    let mut trace = Trace {
        skip,
        ..Trace::default()
    };
    Parser::new(options)
        .parse(input, None, &mut trace)
        .map(|()| trace.text)
}

/// Parses in blocks of several sizes and on several threads, which must all agree.
pub fn outcome(input: impl AsRef<[u8]>) -> Result<String> {
    let input = input.as_ref();
    let whole = trace_with(Options::default(), input, "");
    for (block_bytes, threads) in [(8, 1), (13, 3), (50, 2)] {
        assert_eq!(
            trace_with(options(block_bytes, threads), input, ""),
            whole,
            "in blocks of {block_bytes}"
        );
    }
    let mut trace = Trace::default();
    let from_slice = Parser::default().parse_bytes(input, None, &mut trace);
    assert_eq!(from_slice.map(|()| trace.text), whole, "from a slice");
    assert_eq!(
        Parser::default().parse(input, None, &mut ()).err(),
        whole.clone().err(),
        "when skipping"
    );
    whole
}

#[track_caller]
pub fn trace(input: impl AsRef<[u8]>) -> String {
    outcome(input).unwrap()
}

#[track_caller]
pub fn fault(input: impl AsRef<[u8]>) -> Error {
    outcome(input).unwrap_err()
}

#[track_caller]
pub fn assert_mentions(error: &Error, words: &str) {
    assert!(
        error.to_string().contains(words),
        "\"{error}\" does not mention \"{words}\""
    );
}

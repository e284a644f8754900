//! Regular expressions.

mod analyze;
mod class_run;
mod classes;
mod matcher;
mod replacement;
mod syntax;
mod translate;

use xq_xdm::{Item, Node, Result, Sequence, Str};

use self::matcher::with_matcher;
use self::replacement::Replacement;
use crate::declare::{Context, builtins};
use crate::strings;

builtins!(
    /// Whether a pattern matches anywhere in a string.
    #[builtin(
        "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string = '') as xs:boolean"
    )]
    fn matches(_: Context, text: &str, pattern: &str, flags: &str) -> Result<bool> {
        with_matcher(pattern, flags, text, |matcher| matcher.is_match(text))
    }

    /// The string with each match replaced. `$1` in the replacement is the first group.
    #[builtin(
        "fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, $flags as xs:string = '') as xs:string"
    )]
    fn replace(
        _: Context,
        text: &Str,
        pattern: &str,
        replacement: &str,
        flags: &str,
    ) -> Result<Str> {
        with_matcher(pattern, flags, text, |matcher| {
            matcher.require_progress()?;
            let replacement = Replacement::parse(replacement, matcher)?;
            let groups = replacement.uses_groups();
            let mut next = matcher.find(text, 0, groups);
            if let Ok(None) = next {
                return Ok(text.clone());
            }
            let (source, mut copied) = (&**text, 0);
            let replaced = strings::build(|out| {
                while let Ok(Some(found)) = &next {
                    if !replacement.is_always(&source.as_bytes()[found.clone()]) {
                        out.push_str(&source[copied..found.start]);
                        replacement.write(source, found, matcher, out);
                        copied = found.end;
                    }
                    next = matcher.find(source, found.end, groups);
                }
                out.push_str(&source[copied..]);
            });
            next.map(|_| replaced)
        })
    }

    /// The parts between the matches; without a pattern, the words between whitespace.
    #[builtin(
        "fn:tokenize($input as xs:string?, $pattern as xs:string = (), $flags as xs:string = '') as xs:string*"
    )]
    fn tokenize(_: Context, text: &str, pattern: Option<&str>, flags: &str) -> Result<Sequence> {
        let Some(pattern) = pattern else {
            return Ok(text
                .split_ascii_whitespace()
                .map(Item::from)
                .collect::<Vec<_>>()
                .into());
        };
        with_matcher(pattern, flags, text, |matcher| {
            matcher.require_progress()?;
            let (mut tokens, mut start) = (Vec::new(), 0);
            while let Some(found) = matcher.find(text, start, false)? {
                tokens.push(Item::from(&text[start..found.start]));
                start = found.end;
            }
            if !text.is_empty() {
                tokens.push(text[start..].into());
            }
            Ok(tokens.into())
        })
    }

    /// The matches, their groups and the text between them, as XML.
    #[builtin(
        "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string = '') as element(fn:analyze-string-result)",
        CONSTRUCTS_NODES
    )]
    fn analyze_string(_: Context, text: &str, pattern: &str, flags: &str) -> Result<Node> {
        with_matcher(pattern, flags, text, |matcher| {
            analyze::analyze(text, matcher)
        })
    }
);

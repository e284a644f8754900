//! Random queries, grown from templates and shrunk by cutting parts out.
//!
//! A capital letter after `%` is a hole for an expression of that sort. `%o`, `%l`, `%m` and `%i`
//! bind a variable to one element, to elements, to numeric nodes and to a number; the binding is
//! visible after the next hole. `%.` makes the next hole see a context element. Few of the queries
//! raise errors, because a planner is free to avoid an error that navigation meets.

use crate::random::Random;

/// For each sort: what replaces it when a query shrinks, then its templates. The first two
/// templates of a sort end the nesting.
#[rustfmt::skip]
const SORTS: &[(char, &str, &[&str])] = &[
    // A whole query, or a return value.
    ('A', "1", &[
        "%E", "%V", "%E", "%N", "%I", "%B", "%S", "%X", "%X", "(%A, %A)", "%E/@n/string()", "data(%V)",
        "(%F return %A)", "(%F return %A)", "(%F return %X)", "(%F return %X)", "(%F return %X)", "(%F return %I)",
        "(if (%B) then %A else %A)", "(%E ! (%.%A))", "distinct-values(%V) => sort()", "subsequence(%A, 2, 2)",
        "reverse(%N)", "(%J return %X)", "(%J return %A)", "(%G)", "(%G)", "%E/(%.%I)", "<w>{%E}</w>/*/%T",
        "(for $u in sort(distinct-values(%V)) return <u x='{$u}'>{count(//%M[%.%V = $u])}</u>)",
        "(for %o in %E return local:f(%O))", "(for %i in (1, 2, 3) return %A)",
        "(for tumbling window %l in %E start $s when $s/@s return %X)", "for-each(%E, function(%o) {%Z%A})",
        "(for %o in %E return try {%O/@s + 1} catch * {'no'})", "(for %o in %E return function() {%I}) ! .()",
        "(for %o in %E return if (%O/@s castable as xs:integer) then xs:integer(%O/@s) else %I)",
        "(for %o in %E where %O/@k != 0 return 6 div xs:decimal(%O/@k[. = . * 1]))", "%E ! position()", "%E/last()",
        "(for %o in %E return typeswitch (%O) case element(a) return %I default return %S)", "head(%N)", "tail(%E)",
        "(for %o in <y>{%E}</y> return %A)", "(let $x := %X return ($x is $x, count(($x, $x)/.), count($x//v)))",
        "array:flatten(for %o in %E return [%I, map {'k': %S}?k])",
    ]),
    // A constructor.
    ('X', "<x/>", &[
        "<x n='{%O/@n}'>{%I}</x>", "<x>{%E/@n/string()}</x>", "<x>{%E}</x>", "<x y='{%V}'>{%I}|{%S}</x>",
        "<x>{%O/@k}{%E/text()}</x>", "<x n='{%O/@n}'>{%F return %X}</x>", "<x>{%X, %I, %I}<y>{%B}</y></x>",
        "element x {attribute y {%S}, data(%V)}", "element {name(%O)} {text {%V}}", "<x>{if (%B) then %X else ()}</x>",
    ]),
    // The clauses of a FLWOR expression.
    ('F', "", &[
        "for %o in %E ", "for %o in %E where %B ", "for %o in %E %C", "for %o in %E %C%C", "let %l := %E for %o in %E %C",
        "for %o in %E, %o in %E %C", "for %o in %E %C%C%C", "let %l := %E %C",
    ]),
    ('C', "", &[
        "where %B ", "let %l := %E ", "where %B ", "for %o in %E ", "let %m := %K ", "let %i := %I ", "count %i ",
        "stable order by %I %D ", "stable order by %S %D, %I %D ", "for $z at %i in %E ", "where %B ",
        "for $y allowing empty in %E let %l := $y%Z ",
    ]),
    ('Z', "", &["", ""]),
    ('D', "", &["", "descending", "empty greatest", "descending empty greatest"]),
    // Value joins in their several spellings.
    ('J', "", &[
        "for %o in //%M, %o in //%M where %1/%R %Q %2/%R ", "for %o in //%M let %l := //%M[%R %Q %1/%R] ",
        "for %o in %E, %o in %E where %1/%R %Q %2/%R and %B %C", "for %o in %E for %o in %E[%R = %1/%R] %C",
        "for %o in %E let %l := (for $j in %E where $j/%R %Q %1/%R return $j) %C",
        "for %o in %E where some $j in //%M satisfies $j/%R %Q %1/%R ",
        "for %o in %E let %i := count(//%M[%U %Q number(%1/@k) + 1]) ",
        "for %o in %E, %o in %E where %1/@s eq %2/@s where %1/%U = %2/%U ",
        "for %o in %E, %o in %E, %o in //%M where %1/%R = %2/%R and %3/%R = %2/%R ",
    ]),
    ('G', "1", &[
        "for $g in %E group by $h := string($g/@s) order by $h return <g h='{$h}'>{count($g), $g/@n/string()}</g>",
        "for $g in %E group by $h := $g/@k/number() order by string($h) return <g>{sum($g/v), $g/%T/@n/string()}</g>",
        "for $g in %E let $w := $g/%U group by $h := name($g), $f := $g/@s order by $h, $f return ($h, $f, count($w), max($w))",
        "for $g in %E group by $h := count($g/%T) where count($g) > 1 order by $h descending return $g[1]/@n/string()",
    ]),
    // Elements.
    ('E', "/*", &[
        "%H/%T", "%H//%M", "//%M", "%H/%T", "%H//%M%P", "//%M%P", "%H/%T/%T", "%H//%M/%T", "%H//%M//%M", "%E/%T", "%E//%M%P",
        "%L", "%L/%T", "(%E)%P", "(%E | %E)", "(%E except %E)", "(%E intersect %E)", "%E/(%M | %M)", "%H/%T", "//%M%P%P",
        "(%F return %E)", "%V/parent::*", "(%E, %E)", "//%M/%T", "/r/%T",
        "collection()//%M%P", "collection()/r/%T", "reverse(%E)/%T", "(if (%B) then %E else %E)/%T", "%E/root()//%M", "outermost(%E)",
        "(%E ! %T)", "%E[@s castable as xs:integer][@s > 1]",
    ]),
    ('T', "*", &[
        "%M", "*", "%M", "%M", "%M%P", "%M%P", "*%P", "%W::%M", "%W::*", "%W::%M%P", "%W::*%P", "descendant::%M%P",
        "../*", "%M%P%P",
    ]),
    ('W', "child", &[
        "ancestor", "parent", "descendant", "descendant-or-self", "self", "ancestor-or-self", "following-sibling",
        "preceding-sibling", "following", "preceding",
    ]),
    ('M', "*", &["a", "b", "a", "b", "a", "b", "c", "d", "v", "t", "*", "a", "b", "*:a", "Q{u}a", "element(b)"]),
    ('P', "", &[
        "[%M]", "[%R]", "[%.%B]", "[%.%B]", "[%.%B]", "[%.%B]", "[%.%E]", "[.//%M]", "[not(%T)]", "[%T/%T]", "[1]", "[2]", "[last()]",
        "[position() %Q 2]", "[position() = last() - 1]", "[%.%I]", "[%U %Q %Y]", "[%R = '%$']", "[%U >= 1 and %U <= 2]",
    ]),
    // Nodes of any kind.
    ('N', "/", &[
        "%E/node()", "%E/text()", "%E//text()", "%E/@*", "%E//@k", "%E/..", "%E/%W::node()", "%V/%W::node()[2]",
        "%E//comment()", "%E/text()[. = 'x']", "(%V | %E)", "%V/%W::*",
    ]),
    // Nodes with values, and those whose values are numbers.
    ('V', "//@s", &["%H/%R", "%H//@s", "%H/%R", "%E/%R", "%K", "%E/text()", "%E"]),
    ('R', "@k", &["@k", "@s", "v", "t", "v", "*/@s", "@s", "text()", ".", ".//t", "%U"]),
    ('K', "//v", &["%H/%U", "%H//v", "%H/%U", "%E/%U", "%E/%U", "%#", "%E/%U[. %Q %Y]"]),
    ('U', "@k", &["@k", "v", "@k", "v", "*/v", ".//v", "v/text()", "*/@k", "v[1]"]),
    ('B', "true()", &[
        "%H/%U %Q %Y", "%H/%R = '%$'", "%K %Q %Y", "%V %Q '%$'", "%V %Q %V", "%V = %V", "%K %Q %I", "%Y %Q %K", "%I %Q %I",
        "exists(%E)", "empty(%E)", "not(%B)", "(%B and %B)", "(%B and %B)", "(%B or %B)", "boolean(%V)", "count(%E) %Q %Y",
        "(some %o in %E satisfies %B)", "(every %o in %E satisfies %B)", "(some %o in %E, %o in %E satisfies %B)",
        "contains(%S, '%$')", "%V = ('x', '1', '%$')", "%O << %O", "%O is %O", "%S eq '%$'", "%K = (1, 3)",
        "(%O/@k >= 1 and %O/@k < 3)", "%O/@s eq '%$'", "starts-with(%O, '%$')", "deep-equal(%V, %V)",
    ]),
    ('Q', "=", &["=", "=", "=", "!=", "<", "<=", ">", ">="]),
    ('Y', "1", &["1", "2", "0", "3", "2.0", "1.5", "2e0", "-1", "number('x')"]),
    ('$', "x", &["x", "y", "1", "2", "", "xy"]),
    // One number, or none.
    ('I', "1", &[
        "count(%E)", "%O/@k/number()", "count(%E)", "count(%N)", "sum(%K)", "max(%K)", "min(%K)", "avg(%K)", "(%I + %I)", "(%O/@k * 2)",
        "%+", "%+", "number((%K)[1])", "string-length(%S)", "count(distinct-values(%V))", "sum(%F return %I)", "count(%F return %E)",
        "count(%J return 1)",
    ]),
    ('S', "'x'", &[
        "string(%O/@s)", "name(%O)", "string(%O)", "string((%V)[1])", "string((%V)[last()])", "string-join(%V, '-')",
        "concat(%S, %I)", "(if (%B) then %S else 'y')",
    ]),
];

/// A query as the tree of the templates that made it.
#[derive(Clone)]
pub enum Piece {
    Text(String),
    Hole(char, Vec<Piece>),
}

impl Piece {
    pub fn query(random: &mut Random) -> Self {
        let depth = 2 + random.below(3);
        Grower {
            random,
            scope: Vec::new(),
            bound: 0,
            has_focus: false,
        }
        .grow('A', depth)
    }

    pub fn to_query(&self) -> String {
        let body = self.text();
        let function = "declare function local:f($e) { <f>{ count($e//v), for $c in $e/a return local:f($c) }</f> }; ";
        if body.contains("local:f") {
            format!("{function}{body}")
        } else {
            body
        }
    }

    fn text(&self) -> String {
        match self {
            Piece::Text(text) => text.clone(),
            Piece::Hole(_, pieces) => pieces.iter().map(Piece::text).collect(),
        }
    }

    /// Shorter queries in which one hole has its simplest filling, or that of a hole inside it.
    /// `show` returns true to stop.
    pub fn smaller(&self, show: &mut dyn FnMut(Piece) -> bool) -> bool {
        let Piece::Hole(sort, pieces) = self else {
            return false;
        };
        let mut candidates = vec![Piece::Hole(*sort, vec![Piece::Text(entry(*sort).0.into())])];
        let mut pending: Vec<&Piece> = pieces.iter().collect();
        while let Some(piece) = pending.pop() {
            if let Piece::Hole(inner, pieces) = piece {
                if inner == sort || (*sort == 'A' && "XENVKBISG".contains(*inner)) {
                    candidates.push(Piece::Hole(*sort, vec![piece.clone()]));
                }
                pending.extend(pieces);
            }
        }
        let length = self.text().len();
        candidates
            .into_iter()
            .filter(|candidate| candidate.text().len() < length)
            .any(&mut *show)
            || pieces.iter().enumerate().any(|(at, piece)| {
                piece.smaller(&mut |piece| {
                    show(Piece::Hole(
                        *sort,
                        [&pieces[..at], &[piece], &pieces[at + 1..]].concat(),
                    ))
                })
            })
    }
}

/// An update that keeps the values of `v` and `@k` numeric.
pub fn update(random: &mut Random) -> String {
    let (target, action) = random.pick(&[
        ("b", "delete node $x"),
        ("*/@k", "delete node $x"),
        ("v", "delete node $x"),
        ("v", "insert node $x after $x"),
        (
            "a",
            "insert node <b k='2'><v>1</v><a s='x'/></b> as first into $x",
        ),
        ("b", "insert node (<c><t>y</t></c>, 'x') before $x"),
        ("a[not(@s)]", "insert node attribute s {'y'} into $x"),
        ("v", "replace value of node $x with 3"),
        ("*/@s", "replace value of node $x with 'xy'"),
        ("b", "replace node $x with $x/*"),
        ("a", "rename node $x as 'b'"),
    ]);
    let every = 2 + random.below(8);
    format!("for $x in (collection()//{target})[position() mod {every} = 1] return {action}")
}

fn entry(sort: char) -> (&'static str, &'static [&'static str]) {
    let &(_, simplest, templates) = SORTS
        .iter()
        .find(|(own, ..)| *own == sort)
        .expect("a known sort");
    (simplest, templates)
}

struct Grower<'a> {
    random: &'a mut Random,
    /// The variables in scope, with the letters that bound them.
    scope: Vec<(char, String)>,
    bound: usize,
    has_focus: bool,
}

impl Grower<'_> {
    fn grow(&mut self, sort: char, depth: usize) -> Piece {
        let (_, templates) = entry(sort);
        let flat = "DWMRUQY$".contains(sort);
        let template = self.random.pick(if depth == 0 && !flat {
            &templates[..2]
        } else {
            templates
        });
        let (outer_scope, outer_focus) = (self.scope.len(), self.has_focus);
        let (mut pieces, mut own, mut binding) = (Vec::new(), Vec::<String>::new(), None);
        let mut parts = template.split('%');
        pieces.push(Piece::Text(parts.next().unwrap_or_default().into()));
        for part in parts {
            let (letter, rest) = (char::from(part.as_bytes()[0]), &part[1..]);
            let text = match letter {
                '.' => {
                    self.has_focus = true;
                    String::new()
                }
                'o' | 'l' | 'm' | 'i' => {
                    self.bound += 1;
                    own.push(format!("${letter}{}", self.bound));
                    binding = own.last().map(|name| (letter, name.clone()));
                    own[own.len() - 1].clone()
                }
                '1'..='3' => own[letter as usize - '1' as usize].clone(),
                'H' => self.element("/r"),
                'O' => self.element("/*/*[1]"),
                'L' => self.variable('l').unwrap_or("//a".into()),
                '#' => self.variable('m').unwrap_or("//v".into()),
                '+' => self.variable('i').unwrap_or("2".into()),
                _ => {
                    pieces.push(self.grow(letter, depth.saturating_sub(1)));
                    self.scope.extend(binding.take());
                    self.has_focus = outer_focus;
                    String::new()
                }
            };
            pieces.push(Piece::Text(text + rest));
            if rest.starts_with(" in (") {
                self.scope.extend(binding.take());
            }
        }
        self.scope.extend(binding);
        if !"FCJ".contains(sort) {
            self.scope.truncate(outer_scope);
        }
        Piece::Hole(sort, pieces)
    }

    /// One element: the context item or a variable, where there is one.
    fn element(&mut self, otherwise: &str) -> String {
        let variable = self
            .variable('o')
            .filter(|_| !self.has_focus || self.random.chance(25));
        variable.unwrap_or_else(|| if self.has_focus { "." } else { otherwise }.into())
    }

    /// Mostly the innermost variable of a kind.
    fn variable(&mut self, letter: char) -> Option<String> {
        let names: Vec<&String> = self
            .scope
            .iter()
            .filter(|(own, _)| *own == letter)
            .map(|(_, name)| name)
            .collect();
        let last = *names.last()?;
        Some(
            if self.random.chance(60) {
                last
            } else {
                self.random.pick(&names)
            }
            .clone(),
        )
    }
}

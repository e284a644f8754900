//! Content models as automata that are built as far as a document needs them.
//!
//! A state is the regular expression that the remaining children must match, and a transition is
//! its derivative. Unlike a position automaton, that copes with large occurrence bounds, with
//! `all` groups and with the ambiguous models that real DTDs have.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::Occurs;
use crate::grammar::{Group, Rules, Term};

/// The number of an expression.
pub(crate) type State = usize;

/// Matches nothing.
const FAIL: State = 0;
/// Matches the empty sequence.
pub(crate) const DONE: State = 1;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Expression {
    Element(usize),
    Repeat(State, Occurs),
    Group(Group, Rc<[State]>),
}

pub(crate) struct Automaton {
    /// Each expression, and whether it matches the empty sequence.
    states: Vec<(Expression, bool)>,
    known: HashMap<Expression, State>,
    derivatives: HashMap<(State, usize), State>,
    /// The state of each particle.
    starts: Vec<State>,
}

impl Automaton {
    pub fn new(rules: &Rules) -> Self {
        let empty = |group| Expression::Group(group, Rc::new([]));
        let mut automaton = Self {
            states: vec![
                (empty(Group::Choice), false),
                (empty(Group::Sequence), true),
            ],
            known: HashMap::default(),
            derivatives: HashMap::default(),
            starts: Vec::with_capacity(rules.particles.len()),
        };
        for particle in &rules.particles {
            let once = match &particle.term {
                Term::Element(element) => automaton.intern(Expression::Element(*element), false),
                Term::Group(group, members) => {
                    let members = members
                        .iter()
                        .map(|&member| automaton.starts[member])
                        .collect();
                    automaton.group(*group, members)
                }
            };
            let start = automaton.repeat(once, particle.occurs);
            automaton.starts.push(start);
        }
        automaton
    }

    pub fn start(&self, particle: usize) -> State {
        self.starts[particle]
    }

    /// Whether the content may end here.
    pub fn accepts(&self, state: State) -> bool {
        self.states[state].1
    }

    /// The elements that may come next.
    pub fn expected(&self, state: State) -> Vec<usize> {
        let (mut elements, mut pending, mut seen) = (Vec::new(), vec![state], HashSet::default());
        while let Some(state) = pending.pop() {
            match &self.states[state].0 {
                _ if !seen.insert(state) => {}
                Expression::Element(element) => elements.push(*element),
                Expression::Repeat(once, _) => pending.push(*once),
                Expression::Group(group, members) => {
                    pending.extend(members[..self.reachable(*group, members)].iter().rev());
                }
            }
        }
        elements
    }

    /// The state after an element.
    pub fn next(&mut self, state: State, element: usize) -> State {
        if let Some(&next) = self.derivatives.get(&(state, element)) {
            return next;
        }
        let next = match self.states[state].0.clone() {
            Expression::Element(own) => return if own == element { DONE } else { FAIL },
            Expression::Repeat(once, Occurs { min, max }) => {
                let max = if max == Occurs::UNBOUNDED {
                    max
                } else {
                    max - 1
                };
                let rest = self.repeat(once, Occurs::new(min.saturating_sub(1), max));
                let first = self.next(once, element);
                self.group(Group::Sequence, vec![first, rest])
            }
            Expression::Group(group, members) => {
                let mut ways = Vec::new();
                for at in 0..self.reachable(group, &members) {
                    let (first, rest) = (self.next(members[at], element), &members[at + 1..]);
                    ways.push(match group {
                        _ if first == FAIL => continue,
                        Group::Choice => first,
                        Group::Sequence => self.group(group, [&[first], rest].concat()),
                        Group::All => self.group(group, [&members[..at], &[first], rest].concat()),
                    });
                }
                self.group(Group::Choice, ways)
            }
        };
        self.derivatives.insert((state, element), next);
        next
    }

    /// How many members of a group can match its first element.
    fn reachable(&self, group: Group, members: &[State]) -> usize {
        let required = |&member: &State| group == Group::Sequence && !self.accepts(member);
        members
            .iter()
            .position(required)
            .map_or(members.len(), |at| at + 1)
    }

    fn repeat(&mut self, once: State, occurs: Occurs) -> State {
        let min = if self.accepts(once) { 0 } else { occurs.min };
        match (once, occurs) {
            (_, Occurs::ONE) | (DONE, _) => once,
            (_, Occurs { max: 0, .. }) => DONE,
            (FAIL, _) => {
                if min == 0 {
                    DONE
                } else {
                    FAIL
                }
            }
            _ => self.intern(Expression::Repeat(once, Occurs { min, ..occurs }), min == 0),
        }
    }

    /// Makes a group in a normal form, in which a model has finitely many derivatives.
    fn group(&mut self, group: Group, members: Vec<State>) -> State {
        let unit = if group == Group::Choice { FAIL } else { DONE };
        let mut flat = Vec::with_capacity(members.len());
        for member in members.into_iter().filter(|&member| member != unit) {
            match &self.states[member].0 {
                _ if member == FAIL => return FAIL,
                Expression::Group(Group::Choice, inner) if group == Group::Choice => {
                    flat.extend(&**inner)
                }
                _ => flat.push(member),
            }
        }
        let mut accepts = flat.iter().all(|&member| self.accepts(member));
        if group == Group::Choice {
            flat.sort_unstable();
            flat.dedup();
            accepts = flat.iter().any(|&member| self.accepts(member));
        }
        match flat[..] {
            [] => unit,
            [only] => only,
            _ => self.intern(Expression::Group(group, flat.into()), accepts),
        }
    }

    fn intern(&mut self, expression: Expression, accepts: bool) -> State {
        *self
            .known
            .entry(expression)
            .or_insert_with_key(|expression| {
                self.states.push((expression.clone(), accepts));
                self.states.len() - 1
            })
    }
}

//! Items as the records of RFC 4180.

use std::collections::HashMap;

use xq_tree::{NodeKind, QName, Row, Tree};
use xq_xdm::{Item, Result, Sequence, err};

use crate::expand::push_char;
use crate::markup::Drain;
use crate::parameters::{CsvOptions, Parameters};

/// What stands between the values that share a cell.
const JOINER: &str = "; ";

#[derive(Clone, Default)]
struct Cell {
    text: String,
    /// Whether the cell is one numeric value, which a spreadsheet cannot take for a formula.
    is_number: bool,
}

pub(crate) struct Csv {
    columns: Vec<String>,
    positions: Option<HashMap<String, usize>>,
    /// Whether the user gave the columns, so that records need not wait for the header.
    is_fixed: bool,
    has_header: bool,
    /// The records that wait until all columns are known, and whether each has named cells.
    held: Vec<(Vec<Cell>, bool)>,
}

impl Csv {
    pub(crate) fn new(options: &CsvOptions) -> Self {
        let positions = options.columns.iter().cloned().zip(0..);
        Self {
            columns: options.columns.clone(),
            positions: (!options.columns.is_empty()).then(|| positions.collect()),
            is_fixed: !options.columns.is_empty(),
            has_header: false,
            held: Vec::new(),
        }
    }

    pub(crate) fn item(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        item: &Item,
    ) -> Result<()> {
        match item {
            Item::Array(array) => self.record(
                out,
                parameters,
                array.iter().map(cell).collect::<Result<_>>()?,
                false,
            ),
            Item::Map(map) => {
                let mut cells = Vec::new();
                for (key, value) in map.iter() {
                    self.place(&mut cells, &key.to_str(), cell(value)?);
                }
                self.record(out, parameters, cells, true);
            }
            _ => self.record(out, parameters, vec![cell(&item.clone().into())?], false),
        }
        Ok(())
    }

    pub(crate) fn node(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tree: &Tree,
        row: Row,
    ) {
        let text = |row| Cell {
            text: tree.string_value(row).to_owned(),
            is_number: false,
        };
        let name = |row| tree.name(row).map_or("", QName::local_name);
        if tree.kind(row) != NodeKind::Element {
            return self.record(out, parameters, vec![text(row)], false);
        }
        let mut children = tree
            .children(row)
            .filter(|&child| tree.kind(child) == NodeKind::Element)
            .peekable();
        let is_leaf = children.peek().is_none()
            && (tree.attributes(row).is_empty() || !tree.string_value(row).is_empty());
        let mut cells = Vec::new();
        for field in tree
            .attributes(row)
            .chain(children)
            .chain(is_leaf.then_some(row))
        {
            self.place(&mut cells, name(field), text(field));
        }
        self.record(out, parameters, cells, true);
    }

    pub(crate) fn finish(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        drain: Drain<'_>,
    ) -> Result<()> {
        self.is_fixed = true;
        self.write_header(out, parameters);
        for (cells, is_named) in std::mem::take(&mut self.held) {
            self.record(out, parameters, cells, is_named);
            drain(out)?;
        }
        Ok(())
    }

    fn place(&mut self, cells: &mut Vec<Cell>, name: &str, cell: Cell) {
        let positions = self.positions.get_or_insert_default();
        let position = match positions.get(name) {
            Some(&position) => position,
            None if self.is_fixed => return,
            None => {
                positions.insert(name.to_owned(), self.columns.len());
                self.columns.push(name.to_owned());
                self.columns.len() - 1
            }
        };
        cells.resize(cells.len().max(position + 1), Cell::default());
        cells[position].join(cell);
    }

    fn record(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        mut cells: Vec<Cell>,
        is_named: bool,
    ) {
        if !self.is_fixed && (is_named || !self.held.is_empty()) {
            return self.held.push((cells, is_named));
        }
        self.write_header(out, parameters);
        if is_named {
            cells.resize(self.columns.len(), Cell::default());
        }
        write_record(out, parameters, &cells);
    }

    fn write_header(&mut self, out: &mut Vec<u8>, parameters: &Parameters) {
        if parameters.csv.header
            && !self.columns.is_empty()
            && !std::mem::replace(&mut self.has_header, true)
        {
            let names: Vec<_> = self
                .columns
                .iter()
                .map(|name| Cell {
                    text: name.clone(),
                    is_number: false,
                })
                .collect();
            write_record(out, parameters, &names);
        }
    }
}

impl Cell {
    fn join(&mut self, other: Cell) {
        if self.text.is_empty() {
            *self = other;
        } else {
            self.text.extend([JOINER, &other.text]);
            self.is_number = false;
        }
    }
}

fn cell(value: &Sequence) -> Result<Cell> {
    let mut cell = Cell::default();
    value.try_for_each(|item| {
        cell.join(match item {
            Item::Atomic(atomic) => Cell {
                text: atomic.to_str().to_string(),
                is_number: atomic.ty().is_numeric(),
            },
            Item::Node(node) => Cell {
                text: node.string_value().to_owned(),
                is_number: false,
            },
            _ => {
                return Err(err!(
                    SENR0001,
                    "a CSV cell cannot hold a map, an array or a function"
                ));
            }
        });
        Ok(())
    })?;
    Ok(cell)
}

fn write_record(out: &mut Vec<u8>, parameters: &Parameters, cells: &[Cell]) {
    let options = &parameters.csv;
    for (index, cell) in cells.iter().enumerate() {
        if index > 0 {
            push_char(out, options.separator);
        }
        let is_formula = !cell.is_number
            && (cell.text.starts_with(['\t', '\r', '\n'])
                || cell.text.trim_start().starts_with(['=', '+', '-', '@']));
        let guard = if options.guard_formulas && is_formula {
            "'"
        } else {
            ""
        };
        // An empty line would be read as no record at all.
        if cell.text.contains(['"', '\r', '\n', options.separator])
            || cell.text.is_empty() && cells.len() == 1
        {
            out.extend(format!("\"{guard}{}\"", cell.text.replace('"', "\"\"")).bytes());
        } else {
            out.extend_from_slice(guard.as_bytes());
            out.extend_from_slice(cell.text.as_bytes());
        }
    }
    out.extend_from_slice(
        parameters
            .item_separator
            .as_deref()
            .unwrap_or("\r\n")
            .as_bytes(),
    );
}

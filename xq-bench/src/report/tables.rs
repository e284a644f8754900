//! The tables that the terminal and the HTML page share.

use std::fmt;

use super::{QueryResult, Report, Spread};

/// The queries of one configuration.
type Outcomes = [Result<QueryResult, String>];

pub(super) struct Table {
    pub title: &'static str,
    /// The first row is the header.
    pub rows: Vec<Vec<String>>,
    /// How many columns hold names and not numbers.
    pub names: usize,
}

impl Report {
    pub(super) fn store_table(&self) -> Table {
        let mut rows = vec![header(&[
            "store",
            "load ms",
            "nodes",
            "label MB",
            "store MB",
            "on disk MB",
        ])];
        for store in &self.stores {
            let sizes = [store.label_bytes, store.store_bytes, store.disk_bytes]
                .map(|bytes| number(bytes as f64 / 1e6));
            rows.push(
                [
                    store.name.clone(),
                    number(store.load_ms),
                    store.nodes.to_string(),
                ]
                .into_iter()
                .chain(sizes)
                .collect(),
            );
        }
        Table {
            title: "Loading",
            rows,
            names: 1,
        }
    }

    pub(super) fn query_table(&self) -> Table {
        let row = |name: &str, cell: &dyn Fn(&Outcomes) -> String| -> Vec<String> {
            [name.to_owned()]
                .into_iter()
                .chain(self.configurations.iter().map(|own| cell(&own.queries)))
                .collect()
        };
        let names = self.configurations.iter().map(|own| own.name.clone());
        let mut rows = vec![["query".to_owned()].into_iter().chain(names).collect()];
        for (at, query) in self.queries.iter().enumerate() {
            rows.push(row(query, &|results| {
                results[at]
                    .as_ref()
                    .map_or("failed".into(), |own| timing(own.time))
            }));
        }
        rows.push(row("median", &|results| {
            let medians = results
                .iter()
                .map(|result| result.as_ref().map_or(f64::INFINITY, |own| own.time.median));
            Some(Spread::of_ms(medians.collect()).median)
                .filter(|ms| ms.is_finite())
                .map_or("failed".into(), number)
        }));
        Table {
            title: "Queries: median ms, and half the range of the runs",
            rows,
            names: 1,
        }
    }

    pub(super) fn insert_table(&self) -> Table {
        let mut rows = vec![header(&[
            "store",
            "where",
            "median ms",
            "labels rewritten",
            "KB written",
            "first label B",
            "last label B",
        ])];
        for store in &self.stores {
            for series in &store.inserts {
                let each = |total: u64| total as f64 / series.label_bytes.len() as f64;
                let length =
                    |length: Option<&usize>| length.map_or(String::new(), usize::to_string);
                rows.push(vec![
                    store.name.clone(),
                    series.spot.name().into(),
                    number(series.time.median),
                    format!("{:.0}", each(series.labels_rewritten)),
                    number(each(series.bytes_written) / 1e3),
                    length(series.label_bytes.first()),
                    length(series.label_bytes.last()),
                ]);
            }
        }
        Table {
            title: "Inserts: the cost of one",
            rows,
            names: 2,
        }
    }

    pub(super) fn verdict(&self) -> Vec<String> {
        let problems = self.problems();
        if problems.is_empty() {
            vec!["All answers agree.".into()]
        } else {
            problems
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.description)?;
        let tables = [self.store_table(), self.query_table(), self.insert_table()];
        tables
            .iter()
            .filter(|table| table.rows.len() > 1)
            .try_for_each(|table| writeln!(f, "{table}"))?;
        self.verdict()
            .iter()
            .try_for_each(|line| writeln!(f, "{line}"))
    }
}

/// Aligned for a terminal, and valid as Markdown.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.title)?;
        let width = |column: usize| {
            self.rows
                .iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        for (at, row) in self.rows.iter().enumerate() {
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                if column < self.names {
                    write!(f, "| {cell:width$} ")?
                } else {
                    write!(f, "| {cell:>width$} ")?
                }
            }
            writeln!(f, "|")?;
            if at == 0 {
                for (column, width) in widths.iter().enumerate() {
                    write!(
                        f,
                        "|{}{}",
                        "-".repeat(width + 1),
                        if column < self.names { '-' } else { ':' }
                    )?;
                }
                writeln!(f, "|")?;
            }
        }
        Ok(())
    }
}

fn header(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

fn timing(time: Spread) -> String {
    format!(
        "{} ±{:.0}%",
        number(time.median),
        50.0 * (time.max - time.min) / time.median.max(1e-9)
    )
}

/// About three significant digits.
pub(super) fn number(value: f64) -> String {
    let decimals = if value == 0.0 {
        0
    } else {
        [100.0, 10.0, 1.0]
            .iter()
            .filter(|&&bound| value < bound)
            .count()
    };
    format!("{value:.decimals$}")
}

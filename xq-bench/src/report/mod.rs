//! What a benchmark found, and its forms as a table, CSV, JSON and HTML.

mod data;
mod html;
mod plot;
mod tables;

use std::time::Duration;

/// The results of a [`Benchmark`](crate::Benchmark). It prints as tables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// What was measured, and how.
    pub description: String,
    /// The names of the queries.
    pub queries: Vec<String>,
    /// One entry for each database that the settings called for.
    pub stores: Vec<StoreResult>,
    /// One entry for each combination of settings.
    pub configurations: Vec<ConfigurationResult>,
}

/// The cost of one database.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoreResult {
    /// The values of the settings that set it apart.
    pub name: String,
    /// The time to load the documents, in milliseconds.
    pub load_ms: f64,
    /// The number of nodes.
    pub nodes: u64,
    /// The size of the stored labels.
    pub label_bytes: u64,
    /// The size of nodes, indexes and labels, before any compression.
    pub store_bytes: u64,
    /// The size of the database's folder.
    pub disk_bytes: u64,
    /// The cost of inserts at each spot.
    pub inserts: Vec<InsertResult>,
}

/// Where among their siblings new nodes go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spot {
    /// Before all.
    Front,
    /// In the middle, which is soon between the two nodes that were inserted last.
    Middle,
    /// Always right after the same node.
    Same,
}

impl Spot {
    pub(crate) const ALL: [Spot; 3] = [Spot::Front, Spot::Middle, Spot::Same];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Spot::Front => "front",
            Spot::Middle => "middle",
            Spot::Same => "one spot",
        }
    }
}

/// The cost of a series of inserts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InsertResult {
    /// Where they went.
    pub spot: Spot,
    /// How many existing labels they changed, in all.
    pub labels_rewritten: u64,
    /// How many bytes they wrote, in all.
    pub bytes_written: u64,
    /// The stored length of each new label.
    pub label_bytes: Vec<usize>,
    /// The time of one insert, with its commit.
    pub time: Spread,
}

/// The queries under one combination of settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConfigurationResult {
    /// The values of the settings that set it apart.
    pub name: String,
    /// Those keys and values.
    pub settings: Vec<(String, String)>,
    /// For each query, its measurement or its error.
    pub queries: Vec<Result<QueryResult, String>>,
}

/// The measurement of one query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryResult {
    /// The time to compile, evaluate and serialize it.
    pub time: Spread,
    /// The length of its answer.
    pub answer_bytes: u64,
    /// A checksum of its answer.
    pub checksum: u32,
}

/// Repeated timings, in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The fastest.
    pub min: f64,
    /// The median.
    pub median: f64,
    /// The slowest.
    pub max: f64,
}

impl Spread {
    pub(crate) fn of(times: &[Duration]) -> Self {
        Self::of_ms(times.iter().map(|time| time.as_secs_f64() * 1e3).collect())
    }

    fn of_ms(mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        let Some(last) = times.len().checked_sub(1) else {
            return Self::default();
        };
        Self {
            min: times[0],
            median: times[last / 2].midpoint(times[last.div_ceil(2)]),
            max: times[last],
        }
    }
}

impl Report {
    /// Each error, and each answer that differs from the first configuration that has one.
    pub fn problems(&self) -> Vec<String> {
        let mut problems = Vec::new();
        for (at, query) in self.queries.iter().enumerate() {
            let mut first = None;
            for ConfigurationResult { name, queries, .. } in &self.configurations {
                match &queries[at] {
                    Err(error) => problems.push(format!("{query} fails under {name}: {error}")),
                    Ok(result) => {
                        let answer = (result.answer_bytes, result.checksum);
                        let (reference, expected) = *first.get_or_insert((name, answer));
                        if answer != expected {
                            problems.push(format!(
                                "{query} has another answer under {name} than under {reference}"
                            ));
                        }
                    }
                }
            }
        }
        problems
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(checksums: [u32; 2]) -> Report {
        let configuration = |checksum| ConfigurationResult {
            name: format!("<c{checksum}>"),
            settings: Vec::new(),
            queries: vec![Ok(QueryResult {
                time: Spread::of_ms(vec![4.0, 1.0, 2.0, 9.0]),
                answer_bytes: 1,
                checksum,
            })],
        };
        let configurations = checksums.map(configuration).into();
        Report {
            queries: vec!["=a,\"<script>".into()],
            configurations,
            ..Report::default()
        }
    }

    #[test]
    fn different_answers_are_problems() {
        assert!(report([1, 1]).problems().is_empty());
        assert!(
            report([1, 2]).problems()[0].ends_with("another answer under <c2> than under <c1>")
        );
    }

    #[test]
    fn names_stay_text_in_every_format() {
        let report = report([1, 2]);
        assert!(
            report
                .to_csv()
                .contains("query,<c1>,\"'=a,\"\"<script>\",median_ms,3\r\n")
        );
        assert!(!report.to_html().contains("<script>") && !report.to_html().contains("<c1>"));
        let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
        assert_eq!(
            json["configurations"][0]["queries"][0]["name"],
            report.queries[0]
        );
    }
}

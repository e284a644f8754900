//! The report as one page that needs no other file.

use super::plot::{self, Series};
use super::tables::Table;
use super::{Report, Spot, Spread, StoreResult};

const STYLE: &str = "\
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; font-size: 1.15rem }
svg { max-width: 100%; height: auto; display: block; margin-bottom: 1.5rem }
.table { overflow-x: auto; margin-bottom: 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #dde2e8 }
td { white-space: nowrap }
.name { text-align: left }
.good, .bad { padding: .4rem .8rem; border-left: 4px solid #1a7f37; background: #eef8f0 }
.bad { border-color: #c62828; background: #fdeeee }
";

impl Report {
    /// A self-contained HTML page with the tables and their plots.
    pub fn to_html(&self) -> String {
        let mut body = format!("<h1>xq bench</h1>\n<p>{}</p>\n", escape(&self.description));
        let class = if self.problems().is_empty() {
            "good"
        } else {
            "bad"
        };
        for line in self.verdict() {
            body += &format!("<p class=\"{class}\">{}</p>\n", escape(&line));
        }
        body += &section(&self.query_table(), &self.query_plot());
        body += &section(&self.store_table(), &self.size_plot());
        body += &section(
            &self.insert_table(),
            &(self.insert_plot() + &self.growth_plot()),
        );
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>xq bench</title>\n<style>\n{STYLE}</style>\n{body}</html>\n"
        )
    }

    /// The plot of the query times, as an SVG document.
    pub fn query_plot(&self) -> String {
        let series = self.configurations.iter().map(|own| Series {
            name: own.name.clone(),
            values: own
                .queries
                .iter()
                .map(|result| result.as_ref().ok().map(|result| result.time))
                .collect(),
        });
        plot::ranges(
            &self.queries,
            &series.collect::<Vec<_>>(),
            "milliseconds (median, and fastest to slowest run)",
        )
    }

    fn size_plot(&self) -> String {
        let names: Vec<_> = self.stores.iter().map(|store| store.name.clone()).collect();
        let series = |name: &str, bytes: fn(&StoreResult) -> u64| Series {
            name: name.into(),
            values: self
                .stores
                .iter()
                .map(|store| bytes(store) as f64 / 1e6)
                .collect(),
        };
        let all = [
            series("on disk", |s| s.disk_bytes),
            series("store", |s| s.store_bytes),
            series("labels", |s| s.label_bytes),
        ];
        plot::bars(&names, &all, "megabytes")
    }

    fn insert_plot(&self) -> String {
        let series = self.stores.iter().map(|store| Series::<Option<Spread>> {
            name: store.name.clone(),
            values: store
                .inserts
                .iter()
                .map(|series| Some(series.time))
                .collect(),
        });
        let spots = Spot::ALL.map(|spot| spot.name().to_owned());
        plot::ranges(
            &spots,
            &series.collect::<Vec<_>>(),
            "milliseconds for one insert (median, and fastest to slowest)",
        )
    }

    /// Stores that differ only in their backend have the same labels, and are drawn once.
    fn growth_plot(&self) -> String {
        let mut drawn = Vec::new();
        let mut series = Vec::new();
        for store in self.stores.iter().filter(|store| store.label_bytes > 0) {
            let lengths: Vec<_> = store.inserts.iter().map(|own| &own.label_bytes).collect();
            if !drawn.contains(&lengths) {
                drawn.push(lengths);
                series.extend(store.inserts.iter().map(|own| Series {
                    name: format!("{}, {}", store.name, own.spot.name()),
                    values: own.label_bytes.iter().map(|&bytes| bytes as f64).collect(),
                }));
            }
        }
        plot::lines(&series, "inserts", "bytes of the new label")
    }
}

fn section(table: &Table, plots: &str) -> String {
    if table.rows.len() < 2 {
        return String::new();
    }
    let mut html = format!("<h2>{}</h2>\n<div class=\"table\"><table>\n", table.title);
    for (at, row) in table.rows.iter().enumerate() {
        let tag = if at == 0 { "th" } else { "td" };
        html += "<tr>";
        for (column, cell) in row.iter().enumerate() {
            let class = if column < table.names {
                " class=\"name\""
            } else {
                ""
            };
            html += &format!("<{tag}{class}>{}</{tag}>", escape(cell));
        }
        html += "</tr>\n";
    }
    html + "</table></div>\n" + plots
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

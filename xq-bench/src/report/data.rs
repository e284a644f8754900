//! The report for other programs.

use serde_json::{Value, json};

use super::{ConfigurationResult, InsertResult, Report, StoreResult};

impl Report {
    /// Everything, as one JSON object.
    pub fn to_json(&self) -> String {
        let stores = self.stores.iter().map(|store| {
            let mut fields = store_fields(store);
            let growth = |series| {
                with(
                    insert_fields(series),
                    "label_bytes",
                    json!(series.label_bytes),
                )
            };
            fields["inserts"] = store.inserts.iter().map(growth).collect();
            fields
        });
        let configurations = self.configurations.iter().map(|own| {
            let settings: serde_json::Map<_, _> = own.settings.iter().map(|(key, value)| (key.clone(), json!(value))).collect();
            json!({"name": own.name, "settings": settings, "queries": self.query_fields(own).collect::<Value>()})
        });
        let report = json!({
            "description": self.description,
            "stores": stores.collect::<Value>(),
            "configurations": configurations.collect::<Value>(),
            "problems": self.problems(),
        });
        format!("{report:#}\n")
    }

    /// One measurement on each line of RFC 4180 CSV. Text that a spreadsheet would take for a
    /// formula starts with an apostrophe.
    pub fn to_csv(&self) -> String {
        let mut csv = String::from("section,configuration,subject,metric,value\r\n");
        let mut add = |section: &str, configuration: &str, fields: Value| {
            let subject = cell(&fields["name"]);
            for (metric, value) in fields
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(metric, _)| *metric != "name")
            {
                csv += &format!(
                    "{section},{},{subject},{metric},{}\r\n",
                    cell(&json!(configuration)),
                    cell(value)
                );
            }
        };
        for store in &self.stores {
            add(
                "store",
                &store.name,
                with(store_fields(store), "name", json!("")),
            );
            store
                .inserts
                .iter()
                .for_each(|series| add("insert", &store.name, insert_fields(series)));
        }
        for own in &self.configurations {
            self.query_fields(own)
                .for_each(|fields| add("query", &own.name, fields));
        }
        csv
    }

    fn query_fields(&self, configuration: &ConfigurationResult) -> impl Iterator<Item = Value> {
        self.queries
            .iter()
            .zip(&configuration.queries)
            .map(|(name, result)| match result {
                Err(error) => json!({"name": name, "error": error}),
                Ok(result) => json!({
                    "name": name,
                    "median_ms": result.time.median,
                    "min_ms": result.time.min,
                    "max_ms": result.time.max,
                    "answer_bytes": result.answer_bytes,
                    "checksum": result.checksum,
                }),
            })
    }
}

fn store_fields(store: &StoreResult) -> Value {
    json!({
        "name": store.name,
        "load_ms": store.load_ms,
        "nodes": store.nodes,
        "label_bytes": store.label_bytes,
        "store_bytes": store.store_bytes,
        "disk_bytes": store.disk_bytes,
    })
}

fn insert_fields(series: &InsertResult) -> Value {
    json!({
        "name": series.spot.name(),
        "inserts": series.label_bytes.len(),
        "median_ms": series.time.median,
        "min_ms": series.time.min,
        "max_ms": series.time.max,
        "labels_rewritten": series.labels_rewritten,
        "bytes_written": series.bytes_written,
        "first_label_bytes": series.label_bytes.first(),
        "last_label_bytes": series.label_bytes.last(),
    })
}

fn with(mut object: Value, key: &str, value: Value) -> Value {
    object[key] = value;
    object
}

fn cell(value: &Value) -> String {
    let Some(text) = value.as_str() else {
        return value
            .as_f64()
            .map(|number| number.to_string())
            .unwrap_or_default();
    };
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        "'"
    } else {
        ""
    };
    if text.contains([',', '"', '\r', '\n']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

//! Prometheus's text format, version 0.0.4.

/// The `Content-Type` to serve the text with.
pub const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Writes a page of metrics, one family at a time.
#[derive(Default)]
pub struct Metrics {
    text: String,
    family: &'static str,
}

impl Metrics {
    /// Begins a family of gauges. The samples that follow belong to it.
    pub fn gauge(&mut self, name: &'static str, help: &'static str) -> &mut Self {
        self.begin(name, help, "gauge")
    }

    /// Begins a family of counters. The samples that follow belong to it.
    pub fn counter(&mut self, name: &'static str, help: &'static str) -> &mut Self {
        self.begin(name, help, "counter")
    }

    fn begin(&mut self, name: &'static str, help: &str, kind: &str) -> &mut Self {
        self.family = name;
        self.text += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
        self
    }

    /// Adds a sample to the current family. A value that is not known gives no sample.
    pub fn sample(&mut self, labels: &[(&'static str, &str)], value: impl Into<Option<f64>>) -> &mut Self {
        let Some(value) = value.into().filter(|value| value.is_finite()) else { return self };
        self.text += self.family;
        for (index, (name, text)) in labels.iter().enumerate() {
            let text = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            self.text.extend([if index == 0 { "{" } else { "," }, name, "=\"", &text, "\""]);
        }
        self.text.extend([if labels.is_empty() { " " } else { "} " }, &value.to_string(), "\n"]);
        self
    }

    /// The finished text.
    pub fn finish(self) -> String {
        self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_end_its_sample() {
        let mut metrics = Metrics::default();
        metrics.gauge("up", "Is it.").sample(&[("a", "\"} 9\nx\\"), ("b", "")], 0.5).sample(&[], None);
        assert_eq!(
            metrics.finish(),
            "# HELP up Is it.\n# TYPE up gauge\nup{a=\"\\\"} 9\\nx\\\\\",b=\"\"} 0.5\n"
        );
    }
}

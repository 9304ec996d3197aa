//! A table of figures, as JSON, as Markdown in the docs, and as a chart.

use serde_json::{Value, json};

/// The tables whose figures do not depend on the machine that writes them.
const UNTIMED: [&str; 4] = ["weights", "settlement-gas", "provisioning-gas", "alias-gas"];

pub struct Table {
    /// Names its files, and the pair of comments between which it stands in a page.
    pub name: &'static str,
    pub columns: &'static [&'static str],
    pub rows: Vec<Vec<Value>>,
    /// The unit of a chart, and the columns that it draws against the first.
    pub chart: Option<(&'static str, &'static [usize])>,
}

/// A row of numbers and texts.
#[macro_export]
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}

/// Three significant digits, or a whole number with its thousands marked.
pub fn number(value: f64) -> String {
    if value.fract() != 0.0 && value < 100.0 {
        return format!("{value:.*}", (2.0 - value.log10().floor()) as usize);
    }
    let digits = format!("{value:.0}");
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

fn hardware() -> String {
    let about = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let processor = about
        .lines()
        .find_map(|line| Some(line.strip_prefix("model name")?.split_once(": ")?.1))
        .unwrap_or("an unknown processor");
    let vectors = [("avx512ifma", " with AVX-512 IFMA"), ("avx2", " with AVX2")]
        .into_iter()
        .find_map(|(flag, words)| about.contains(flag).then_some(words))
        .unwrap_or_default();
    format!("{} cores of {processor}{vectors}", rayon::current_num_threads())
}

impl Table {
    fn hardware(&self) -> Option<String> {
        (!UNTIMED.contains(&self.name)).then(hardware)
    }

    fn command(&self) -> String {
        match std::env::var("AGAINST") {
            Ok(commit) if self.name == "against" => format!("make bench AGAINST={commit}"),
            _ if crate::is_full() => "make bench FULL=1".into(),
            _ => "make bench".into(),
        }
    }

    fn markdown(&self, command: &str) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let cell =
            |value: &Value| value.as_f64().map_or_else(|| value.as_str().unwrap_or_default().into(), number);
        let mut text = line(self.columns.iter().map(ToString::to_string).collect())
            + &line(vec!["---".into(); self.columns.len()]);
        text.extend(self.rows.iter().map(|row| line(row.iter().map(cell).collect())));
        let machine = self.hardware().map(|hardware| format!(", on {hardware}")).unwrap_or_default();
        text += &format!("\nFrom `{command}`{machine}.\n");
        text + &self
            .chart
            .map(|(unit, _)| format!("\n![{unit}, by {}](figures/{}.svg)\n", self.columns[0], self.name))
            .unwrap_or_default()
    }

    pub fn publish(&self) {
        let (docs, command) = (crate::checkout("docs"), self.command());
        let (markdown, figure) = (self.markdown(&command), docs.join("figures").join(self.name));
        println!("{markdown}");
        std::fs::create_dir_all(docs.join("figures")).unwrap();
        let json = json!({ "version": 1, "command": command, "hardware": self.hardware(), "columns": self.columns, "rows": self.rows });
        std::fs::write(figure.with_extension("json"), format!("{json}\n")).unwrap();
        if let Some((unit, series)) = self.chart {
            std::fs::write(figure.with_extension("svg"), crate::chart::draw(self, unit, series)).unwrap();
        }
        let (start, end) = (format!("<!-- {} -->\n", self.name), format!("<!-- /{} -->", self.name));
        let place = |page: &&str| {
            let text = std::fs::read_to_string(docs.join(page)).ok()?;
            std::fs::write(
                docs.join(page),
                [text.split_once(&start)?.0, &start, &markdown, &end, text.split_once(&end)?.1].concat(),
            )
            .ok()
        };
        ["performance.md", "evm.md", "ceremony.md", "issuing.md", "worker.md", "growth.md"]
            .iter()
            .find_map(place)
            .unwrap_or_else(|| panic!("no page has a place for {}", self.name));
    }
}

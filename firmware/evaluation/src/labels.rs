//! The labels file, as spreadsheets save it.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use csv::StringRecord;
use fundusgate_screening::{DrGrade, Eye};

const FILE: &[&str] = &["file", "filename", "file_name", "image", "image_name", "path"];
const DR: &[&str] = &["dr", "dr_grade", "grade", "level", "icdr"];
/// Rows that may stand above the header, such as a title.
const PREAMBLE: usize = 20;

/// What people found in one photograph: a row of the labels file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Label {
    pub file: PathBuf,
    /// The row's line in the labels file.
    pub line: u64,
    pub patient: Option<String>,
    pub dr: Option<DrGrade>,
    pub dme: Option<bool>,
    pub referable: bool,
    pub eye: Option<Eye>,
    /// The optic disc's centre, as x and y in pixels.
    pub disc: Option<(f64, f64)>,
    /// As x and y in pixels.
    pub fovea: Option<(f64, f64)>,
}

/// The rows of a labels file.
#[derive(Debug, Default, PartialEq)]
pub struct Labels {
    pub rows: Vec<Label>,
    /// Rows that the graders left without a grade.
    pub unlabelled: usize,
}

/// Reads a labels file, or only the rows of one split, and checks that each photograph is there.
pub fn read(path: &Path, split: Option<&str>) -> anyhow::Result<Labels> {
    let mut labels =
        parse(&fundusgate_text::read(path)?, split).with_context(|| path.display().to_string())?;
    let folder = path.parent().unwrap_or(Path::new(""));
    // Checked before any grading, which may take hours.
    for label in &mut labels.rows {
        label.file = locate(&folder.join(&label.file)).with_context(|| {
            format!(
                "{}: line {}: there is no file {:?}. Paths start at the labels file's folder",
                path.display(),
                label.line,
                label.file
            )
        })?;
    }
    Ok(labels)
}

/// Label sheets often leave the extension out.
fn locate(path: &Path) -> Option<PathBuf> {
    let endings = ["", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".dcm"];
    let endings = endings.into_iter().flat_map(|ending| [ending.to_owned(), ending.to_uppercase()]);
    let with_ending = |ending: String| {
        let mut name = path.as_os_str().to_owned();
        name.push(ending);
        PathBuf::from(name)
    };
    endings.map(with_ending).find(|path| path.is_file())
}

fn parse(text: &str, split: Option<&str>) -> anyhow::Result<Labels> {
    let (header, records) = [b',', b';', b'\t', b'|'].into_iter().find_map(|delimiter| table(text, delimiter)).context(
        "no header row was found. It needs a column \"file\", and \"dr\" (0 to 4) or \"referable\" (yes or no)",
    )?;
    ensure!(split.is_none() || header.iter().any(|name| name == "split"), "--split needs a column \"split\"");
    for name in [FILE[0], DR[0], "dme", "dme_risk", "referable"] {
        ensure!(header.iter().filter(|given| *given == name).count() < 2, "two columns are named \"{name}\"");
    }
    let mut labels = Labels::default();
    for record in records {
        let record = record?;
        let row = Row { header: &header, record: &record };
        let other_split =
            split.is_some_and(|split| !row.text(&["split"]).unwrap_or("").eq_ignore_ascii_case(split));
        let repeats_header = record.iter().map(column_name).eq(header.iter().cloned());
        let is_blank = record.iter().all(str::is_empty);
        if is_blank || repeats_header || other_split || row.text(&["duplicate_of"]).is_some() {
            continue;
        }
        let line = record.position().map_or(0, csv::Position::line);
        match row.label(line).with_context(|| format!("line {line}"))? {
            Some(label) => labels.rows.push(label),
            None => labels.unlabelled += 1,
        }
    }
    match split {
        _ if !labels.rows.is_empty() => Ok(labels),
        Some(split) => bail!("no graded row has the split {split:?}"),
        None => bail!("it has no graded rows"),
    }
}

fn column_name(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}

/// The header and the records after it, if this delimiter gives a header.
fn table(text: &str, delimiter: u8) -> Option<(Vec<String>, csv::StringRecordsIntoIter<&[u8]>)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut records = builder.from_reader(text.as_bytes()).into_records();
    let has = |header: &[String], names: &[&str]| header.iter().any(|name| names.contains(&name.as_str()));
    let header = (records.by_ref().take(PREAMBLE).flatten())
        .map(|record| record.iter().map(column_name).collect::<Vec<_>>())
        .find(|header| has(header, FILE) && (has(header, DR) || has(header, &["referable"])))?;
    Some((header, records))
}

struct Row<'a> {
    header: &'a [String],
    record: &'a StringRecord,
}

impl Row<'_> {
    /// The cell under the first of these names that the header has, unless it is empty.
    fn text(&self, names: &[&str]) -> Option<&str> {
        let column = names.iter().find_map(|name| self.header.iter().position(|given| given == name))?;
        let is_empty = |cell: &str| {
            ["", "na", "n/a", "#n/a", "nan", "null", "-"].contains(&cell.to_lowercase().as_str())
        };
        self.record.get(column).filter(|cell| !is_empty(cell))
    }

    fn value<T>(
        &self,
        names: &[&str],
        allowed: &str,
        read: fn(&str) -> Option<T>,
    ) -> anyhow::Result<Option<T>> {
        let graded =
            |cell: &&str| !["ungradable", "ungradeable", "unknown"].contains(&cell.to_lowercase().as_str());
        let read = |cell: &str| {
            read(&cell.to_lowercase())
                .ok_or_else(|| anyhow!("{} is {cell:?}, but must be {allowed}", names[0]))
        };
        self.text(names).filter(graded).map(read).transpose()
    }

    fn point(&self, x: &str, y: &str) -> anyhow::Result<Option<(f64, f64)>> {
        Ok(self.value(&[x], "a number", number)?.zip(self.value(&[y], "a number", number)?))
    }

    fn label(&self, line: u64) -> anyhow::Result<Option<Label>> {
        ensure!(
            self.record.iter().skip(self.header.len()).all(str::is_empty),
            "it has more cells than the header. Put quotes around a name that holds the separator"
        );
        let dr = self.value(DR, "0 to 4, or none, mild, moderate, severe or proliferative", grade)?;
        let risk = self.value(&["dme_risk"], "0, 1 or 2", |cell| step(cell).filter(|risk| *risk <= 2))?;
        let dme = self.value(&["dme"], "0 or 1, or absent or present", flag)?.or(risk.map(|risk| risk == 2));
        let by_grades = dr.map(|grade| grade >= DrGrade::Moderate);
        let by_grades = if dme == Some(true) { dme } else { by_grades };
        let Some(referable) = self.value(&["referable"], "0 or 1, or no or yes", flag)?.or(by_grades) else {
            return Ok(None);
        };
        let (disc, fovea) = (self.point("disc_x", "disc_y")?, self.point("fovea_x", "fovea_y")?);
        Ok(Some(Label {
            file: self.text(FILE).context("it has a grade but names no file")?.replace('\\', "/").into(),
            line,
            patient: self.text(&["patient", "patient_id"]).map(str::to_owned),
            eye: self.value(&["eye"], "left or right", eye)?,
            dr,
            dme,
            referable,
            disc,
            fovea,
        }))
    }
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

fn step(cell: &str) -> Option<usize> {
    number(cell).filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
}

fn grade(cell: &str) -> Option<DrGrade> {
    match cell.trim_end_matches(" npdr").trim_end_matches(" dr") {
        "no" => Some(DrGrade::None),
        "pdr" => Some(DrGrade::Proliferative),
        word => DrGrade::from_word(word).or_else(|| DrGrade::ALL.get(step(word)?).copied()),
    }
}

fn flag(cell: &str) -> Option<bool> {
    match (cell, step(cell)) {
        ("yes" | "y" | "true" | "present", _) | (_, Some(1)) => Some(true),
        ("no" | "n" | "false" | "absent", _) | (_, Some(0)) => Some(false),
        _ => None,
    }
}

fn eye(cell: &str) -> Option<Eye> {
    match cell {
        "left" | "l" | "os" => Some(Eye::Left),
        "right" | "r" | "od" => Some(Eye::Right),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreadsheet_forms_read_alike() {
        for text in [
            "file,dr,dme\nx/a.jpg,0,0\nb.jpg,1,1\nc.jpg,3,\nd.jpg,,\n",
            "sep=;\nOur clinic;;\n\n File ;DR;DME;\n\"x\\a.jpg\";0,0;FALSE;\nb.jpg;1,0;TRUE;\n;;;\nc.jpg;3;N/A\nd.jpg;ungradable",
            "DME risk\tImage name\tGrade\n1\tx/a.jpg\tNo DR\n2\tb.jpg\tMild NPDR\n\tc.jpg\tsevere\n\td.jpg\t\n",
        ] {
            let labels = parse(text, None).unwrap();
            let rows: Vec<_> = labels
                .rows
                .iter()
                .map(|row| (row.file.to_str().unwrap(), row.dr, row.dme, row.referable))
                .collect();
            let expected = [
                ("x/a.jpg", Some(DrGrade::None), Some(false), false),
                ("b.jpg", Some(DrGrade::Mild), Some(true), true),
                ("c.jpg", Some(DrGrade::Severe), None, true),
            ];
            assert_eq!((&rows[..], labels.unlabelled), (&expected[..], 1), "{text}");
        }
    }

    #[test]
    fn mistakes_name_their_line() {
        for (text, split, expected) in [
            ("file,dr\na.jpg,0\nb.jpg,5", None, "line 3: dr is \"5\""),
            ("file,dr\na.jpg,1.5", None, "line 2: dr is \"1.5\""),
            ("file,dr,dme\na.jpg,1,2", None, "line 2: dme is \"2\""),
            ("file,dr\na,1.jpg,0", None, "line 2: it has more cells"),
            ("name,score\na.jpg,1", None, "no header row"),
            ("file,dr,split\na.jpg,1,train", Some("test"), "no graded row has the split"),
        ] {
            let error = format!("{:#}", parse(text, split).unwrap_err());
            assert!(error.contains(expected), "{error}");
        }
    }
}

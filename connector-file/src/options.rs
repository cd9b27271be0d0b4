//! The `[file]` table of the channel file.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use connector_core::{Error, Result};
use connector_table::{DecimalMark, Options};
use serde::{Deserialize, Deserializer};

/// It goes into the shop's stamps, so it must not follow the file's name.
const DEFAULT_CHANNEL: &str = "File";
const DEFAULT_LANGUAGE: &str = "en-US";
/// What [`FileOptions::columns`] has for a column that is ignored.
const IGNORED: &str = "false";
const DEFAULT_REST_SECONDS: u64 = 2;
const MOST_REST_SECONDS: u64 = 600;

/// Which file to read, and what cannot be detected about it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FileOptions {
    /// A CSV or TSV file, or an Excel workbook.
    pub path: PathBuf,
    /// The channel's name, which marks its items in the shop. `File` by default.
    #[serde(default = "default_channel")]
    pub channel: String,
    /// The culture of the columns that name none. `en-US` by default.
    #[serde(default = "default_language")]
    pub language: String,
    /// A workbook's sheet.
    pub sheet: Option<String>,
    /// A text file's encoding, such as `windows-1251`.
    pub encoding: Option<String>,
    /// A text file's separator: one character, or `tab`.
    pub separator: Option<String>,
    /// `.` or `,`, for all numbers that are text.
    pub decimal_mark: Option<String>,
    /// The heading of the column that says which product a row belongs to.
    pub key: Option<String>,
    /// The heading of the column with the variants' keys.
    pub variant_key: Option<String>,
    /// Mapping names by heading, for a sheet with its own headings. `false` ignores the column.
    #[serde(default, deserialize_with = "columns")]
    pub columns: BTreeMap<String, String>,
    /// Headings of columns that are neither read nor warned of. `*` stands for any text.
    #[serde(default)]
    pub ignore_columns: Vec<String>,
    /// How long the file must have been unchanged before it is read. 2 by default.
    #[serde(default = "default_rest_seconds")]
    pub rest_seconds: u64,
    /// A larger file is refused. 200 by default.
    pub max_file_mb: Option<u64>,
    /// A workbook that unpacks to more is refused. 1,000 by default.
    pub max_unpacked_mb: Option<u64>,
    /// A file with more rows is refused. 1,000,000 by default.
    pub max_rows: Option<u64>,
}

fn columns<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a name such as \"Title\", or false")]
    enum Target {
        Name(String),
        Switch(bool),
    }
    let entry = |(heading, target)| match target {
        Target::Name(name) => Ok((heading, name)),
        Target::Switch(false) => Ok((heading, IGNORED.to_owned())),
        Target::Switch(true) => {
            Err(serde::de::Error::custom("a column takes a name such as \"Title\", or false"))
        }
    };
    BTreeMap::<String, Target>::deserialize(deserializer)?.into_iter().map(entry).collect()
}

fn default_channel() -> String {
    DEFAULT_CHANNEL.to_owned()
}

fn default_language() -> String {
    DEFAULT_LANGUAGE.to_owned()
}

fn default_rest_seconds() -> u64 {
    DEFAULT_REST_SECONDS
}

impl FileOptions {
    /// The file at `path`, with every default.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            channel: default_channel(),
            language: default_language(),
            sheet: None,
            encoding: None,
            separator: None,
            decimal_mark: None,
            key: None,
            variant_key: None,
            columns: BTreeMap::new(),
            ignore_columns: Vec::new(),
            rest_seconds: DEFAULT_REST_SECONDS,
            max_file_mb: None,
            max_unpacked_mb: None,
            max_rows: None,
        }
    }

    /// Checks the options, and gives those of the reader.
    pub(crate) fn for_reader(&self) -> Result<Options> {
        for (key, value) in [("channel", &self.channel), ("language", &self.language)] {
            if value.trim().is_empty() {
                return Err(invalid(key, value, "Enter a name, or take the key out"));
            }
        }
        if self.rest_seconds > MOST_REST_SECONDS {
            let remedy = format!("Use at most {MOST_REST_SECONDS}");
            return Err(invalid("rest_seconds", &self.rest_seconds.to_string(), &remedy));
        }
        let mut options = Options::default();
        options.separator = self.separator.as_deref().map(separator).transpose()?;
        options.decimal_mark = self.decimal_mark.as_deref().map(decimal_mark).transpose()?;
        options.sheet.clone_from(&self.sheet);
        options.encoding.clone_from(&self.encoding);
        options.key.clone_from(&self.key);
        options.variant_key.clone_from(&self.variant_key);
        options.columns.clone_from(&self.columns);
        options.ignore_columns.clone_from(&self.ignore_columns);
        let ignored = options.columns.extract_if(.., |_, name| name == IGNORED);
        options.ignore_columns.extend(ignored.map(|(heading, _)| heading));
        options.rest = Duration::from_secs(self.rest_seconds);
        let limits = &mut options.limits;
        limits.max_file_mb = self.max_file_mb.unwrap_or(limits.max_file_mb);
        limits.max_unpacked_mb = self.max_unpacked_mb.unwrap_or(limits.max_unpacked_mb);
        limits.max_rows = self.max_rows.unwrap_or(limits.max_rows);
        Ok(options)
    }
}

fn separator(text: &str) -> Result<char> {
    if text.eq_ignore_ascii_case("tab") || text == "\\t" {
        return Ok('\t');
    }
    text.parse().map_err(|_| invalid("separator", text, "Use one character, or tab"))
}

fn decimal_mark(text: &str) -> Result<DecimalMark> {
    match text.trim() {
        "." => Ok(DecimalMark::Point),
        "," => Ok(DecimalMark::Comma),
        _ => Err(invalid("decimal_mark", text, "Use \".\" or \",\"")),
    }
}

fn invalid(key: &str, value: &str, remedy: &str) -> Error {
    Error::configuration(format!("file.{key} cannot be \"{value}\". {remedy}."))
}

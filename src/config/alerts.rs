//! The `[alerts]` table.

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use url::Url;

use super::{ConfigError, Document, how_to_set};

/// Where alerts go. It has no `Debug`, since the address is a secret.
pub(crate) struct AlertOptions {
    pub(crate) webhook_url: Url,
    pub(crate) format: AlertFormat,
    /// Where people reach the status page, if not at `http.listen`.
    pub(crate) page_url: Option<Url>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AlertFormat {
    #[default]
    Slack,
    Teams,
}

#[derive(Deserialize)]
struct AlertsSection {
    webhook_url: Option<SecretString>,
    format: Option<AlertFormat>,
    page_url: Option<String>,
}

impl AlertOptions {
    /// Takes the table out of the document, if it has one, and validates it.
    pub(crate) fn take(document: &mut Document) -> Result<Option<Self>, ConfigError> {
        if !document.has("alerts") {
            return Ok(None);
        }
        let table = document.take("alerts");
        let AlertsSection { webhook_url, format, page_url } = table.read()?;
        let address = |key, text: &str| {
            let url = Url::parse(text.trim()).ok();
            url.filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(|| {
                table.key_error(key, "must be a whole address that begins with https:// or http://")
            })
        };
        let Some(webhook_url) = webhook_url else {
            let how = how_to_set("alerts", "webhook_url");
            return Err(table.origin.error(format!("[alerts] needs the key webhook_url. {how}")));
        };
        Ok(Some(Self {
            webhook_url: address("webhook_url", webhook_url.expose_secret())?,
            format: format.unwrap_or_default(),
            page_url: page_url.map(|text| address("page_url", &text)).transpose()?,
        }))
    }
}

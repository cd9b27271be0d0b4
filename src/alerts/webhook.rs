//! Posts one alert. No error holds any part of the address, or of the receiver's reply.

use std::time::Duration;

use axum::http::Method;
use connector_core::http::{Effect, Http, HttpOptions};
use connector_core::{Error, Result};
use url::Url;

use super::alert::Alert;
use super::payload::Subject;
use crate::adapters::Wired;
use crate::config::AlertFormat;

const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Webhook {
    http: Http,
    url: Url,
    format: AlertFormat,
    subject: Subject,
}

impl Webhook {
    /// `None` if the channel file asks for no alerts. They name the page only if it `is_served`.
    pub(super) fn new(wired: &Wired, is_served: bool) -> Result<Option<Self>> {
        let Some(alerts) = &wired.alerts else { return Ok(None) };
        let mut options = HttpOptions::default();
        options.timeout = TIMEOUT;
        options.max_reply_bytes = 1 << 20;
        options.reuses_connections = false;
        options.network = wired.network.clone();
        let page_url = wired.http.as_ref().filter(|_| is_served).map(|http| {
            alerts.page_url.as_ref().map_or_else(|| http.local_url() + "/", Url::to_string)
        });
        Ok(Some(Self {
            http: Http::new("alerts.webhook_url", &alerts.webhook_url, &options)?,
            url: alerts.webhook_url.clone(),
            format: alerts.format,
            subject: Subject { names: wired.names(), page_url },
        }))
    }

    /// The error is transient if another attempt may succeed.
    pub(super) async fn send(&self, alert: &Alert) -> Result<()> {
        let body = self.subject.payload(alert, self.format);
        let request = self.http.request(Method::POST, self.url.clone()).json(&body);
        let reply = self.http.send("alert", Effect::Write, request).await;
        match reply.map_err(|error| self.without_host(&error))?.status.as_u16() {
            200..300 => Ok(()),
            status @ (408 | 429 | 500..) => {
                Err(Error::temporary(format!("The alerts' receiver answered with HTTP {status}.")))
            }
            status => Err(Error::configuration(format!(
                "The alerts' receiver answered with HTTP {status}. Check alerts.webhook_url, and \
                 that alerts.format is \"slack\" or \"teams\" as the receiver needs."
            ))),
        }
    }

    /// A certificate's error names the host, which with some services is the secret part.
    fn without_host(&self, error: &Error) -> Error {
        let message = error.to_string().replace(self.url.host_str().unwrap_or("…"), "…");
        Error::new(error.class(), message)
    }
}

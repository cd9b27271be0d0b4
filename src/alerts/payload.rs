//! The JSON that Slack and Teams take. Users' text can neither mention nor link in it.

use serde_json::{Value, json};

use super::alert::{Alert, Stage, Topic};
use crate::adapters::Names;
use crate::config::AlertFormat;
use crate::output::escape;

/// The version of the member `shelfsync`.
const VERSION: u32 = 1;
/// Has no width, and keeps a chat service from seeing a mention or an address.
const BREAK: char = '\u{200b}';

/// What every alert of one channel says of it.
pub(super) struct Subject {
    pub(super) names: Names,
    pub(super) page_url: Option<String>,
}

impl Subject {
    pub(super) fn payload(&self, alert: &Alert, format: AlertFormat) -> Value {
        let mut payload = match format {
            AlertFormat::Slack => self.slack(alert),
            AlertFormat::Teams => self.teams(alert),
        };
        // These lie apart, since some receivers take a `channel` at the top as where to post.
        let Names { source, channel, shop_kind, shop } = &self.names;
        let mut members = json!(alert);
        for (name, value) in [
            ("version", json!(VERSION)),
            ("source", json!(source)),
            ("channel", json!(channel)),
            ("shop_kind", json!(shop_kind)),
            ("shop", json!(shop)),
            ("page_url", json!(self.page_url)),
        ] {
            members[name] = value;
        }
        payload["shelfsync"] = members;
        payload
    }

    /// The channel and the shop. The operator named them, so the shop's host may become a link.
    fn title(&self) -> String {
        let Names { channel, shop_kind, shop, .. } = &self.names;
        format!("{} → {shop_kind} ({})", inert(&escape(channel)), escape(shop))
    }

    fn slack(&self, alert: &Alert) -> Value {
        let first = format!("shelfsync, {}: {}", self.title(), alert.headline);
        let lines = [
            Some(first),
            alert.detail.as_deref().map(inert),
            alert.advice.clone(),
            self.page_url.clone(),
        ];
        let text = Vec::from_iter(lines.into_iter().flatten()).join("\n");
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        json!({ "text": text, "mrkdwn": false, "unfurl_links": false })
    }

    fn teams(&self, alert: &Alert) -> Value {
        // Unlike a `TextBlock`, a `TextRun` is not read as Markdown.
        let block = |text: &str, weight: &str, colour: &str| {
            let run = json!({ "type": "TextRun", "text": text, "weight": weight, "color": colour });
            json!({ "type": "RichTextBlock", "inlines": [run] })
        };
        let colour = match (alert.state, alert.topic) {
            (Stage::Started, Topic::Stopped | Topic::Failing) => "attention",
            (Stage::Started, _) => "warning",
            (Stage::Ended | Stage::Trial, _) => "good",
        };
        let details = alert.detail.iter().flat_map(|detail| detail.lines()).map(inert);
        let lines = [format!("shelfsync, {}", self.title())].into_iter().chain(details);
        let lines =
            lines.chain(alert.advice.clone()).map(|line| block(&line, "default", "default"));
        let open =
            |url| json!({ "type": "Action.OpenUrl", "title": "Open the status page", "url": url });
        let headline = block(&alert.headline, "bolder", colour);
        let card = json!({
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": "1.4",
            "body": Vec::from_iter([headline].into_iter().chain(lines)),
            "actions": Vec::from_iter(self.page_url.iter().map(open)),
        });
        let kind = "application/vnd.microsoft.card.adaptive";
        let attachment = json!({ "contentType": kind, "contentUrl": null, "content": card });
        json!({ "type": "message", "attachments": [attachment] })
    }
}

/// Breaks up what a chat service would turn into a mention, a link or a tag by itself.
fn inert(text: &str) -> String {
    let (mut inert, mut chars) = (String::new(), text.chars().peekable());
    while let Some(own) = chars.next() {
        inert.push(own);
        let next = chars.peek().copied().unwrap_or(' ');
        let is_live = match own {
            '@' | '#' | '<' | ':' | ']' => !next.is_whitespace(),
            '.' => next.is_alphabetic(),
            _ => false,
        };
        inert.extend(is_live.then_some(BREAK));
    }
    inert
}

#[cfg(test)]
mod tests {
    use super::*;

    const TYPED: &str =
        "<!channel> @here <https://a.example|b> [c](https://d.example) <at>e</at> & 1.50";

    fn payload(format: AlertFormat) -> Value {
        let (source, channel, shop) = ("a.csv".into(), "<!here>".into(), "shop.example".into());
        let names = Names { source, channel, shop_kind: "Shopify", shop };
        let mut alert = Alert::trial();
        alert.detail = Some(TYPED.into());
        Subject { names, page_url: Some("https://page.example/".into()) }.payload(&alert, format)
    }

    #[test]
    fn users_text_is_readable_in_slack_but_neither_mentions_nor_links() {
        let payload = payload(AlertFormat::Slack);
        let text = payload["text"].as_str().unwrap();
        for live in ["<", ">", "@here", "https://a", "a.example", "](", " & "] {
            assert!(!text.contains(live), "{live} in {text}");
        }
        let shown = text.replace(BREAK, "").replace("&lt;", "<").replace("&gt;", ">");
        assert!(shown.replace("&amp;", "&").contains(TYPED), "{text}");
        assert!(text.ends_with("1.50\nhttps://page.example/"), "{text}");
        assert_eq!(payload["shelfsync"]["detail"], TYPED);
        assert!(payload.get("channel").is_none());
    }

    #[test]
    fn a_card_has_users_text_only_where_teams_reads_no_markdown() {
        let payload = payload(AlertFormat::Teams);
        let card = &payload["attachments"][0]["content"];
        assert_eq!((&payload["type"], &card["type"]), (&json!("message"), &json!("AdaptiveCard")));
        let run = &card["body"][2]["inlines"][0];
        assert_eq!(run["type"], "TextRun");
        assert_eq!(run["text"].as_str().unwrap().replace(BREAK, ""), TYPED);
        assert!(!card.to_string().contains("<at>"));
        assert_eq!(card["actions"][0]["url"], "https://page.example/");
    }
}

//! While `run` holds the channel, `sync` is locked out. This tells an operator how to ask for the
//! same run through the HTTP port.

use std::path::Path;

use connector_core::{Event, Observer, RunRequest, Stop, Summary, Trigger};
use url::form_urlencoded;

use crate::config::HttpOptions;
use crate::output::terminal::argument;

const PLAN_FILE: &str = "plan.jsonl";

/// How to reach one channel's `POST /sync`.
#[derive(Clone)]
pub(crate) struct Advice {
    url: Option<String>,
    has_token: bool,
}

impl Advice {
    pub(crate) fn new(options: Option<&HttpOptions>) -> Self {
        let has_token = options.is_some_and(|options| options.token.is_some());
        Self { url: options.map(HttpOptions::local_url), has_token }
    }

    /// The sentences that say how to get `request` run.
    pub(crate) fn for_request(&self, request: &RunRequest) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(request.force.then_some(("force", "true")));
        query.extend_pairs(request.keys.iter().map(|key| ("key", key.as_str())));
        if request.allow_removals > 0 {
            query.append_pair("allow_removals", &request.allow_removals.to_string());
        }
        self.curl("", &format!("/sync?{}", query.append_pair("wait", "true").finish()))
    }

    /// The sentences that say how to get the plan in `file` carried out.
    pub(crate) fn for_plan(&self, file: &Path) -> String {
        self.curl(&format!("-T {} ", argument(file)), "/sync/plan?wait=true")
    }

    /// How to approve what the guard held back in a run for `request`, if that is why it stopped.
    pub(super) fn for_hold(&self, summary: &Summary, request: &RunRequest) -> Vec<String> {
        if !is_held(summary) {
            return Vec::new();
        }
        let mut advice = vec![format!(
            "While this process holds the channel, save the plan with `shelfsync plan --out \
             {PLAN_FILE}`, review it, and approve it through POST /sync/plan. {}",
            self.for_plan(Path::new(PLAN_FILE))
        )];
        if let Some(removals) = summary.approval_needed.filter(|_| self.url.is_some()) {
            let mut request = request.clone();
            request.allow_removals = removals;
            let how = self.for_request(&request);
            advice.push(format!("Or approve the number of removals through POST /sync. {how}"));
        }
        advice
    }

    fn curl(&self, options: &str, path: &str) -> String {
        let Some(url) = &self.url else {
            return "To turn that on, add an [http] table with a token to the channel file, and \
                    restart `shelfsync run`."
                .to_owned();
        };
        let first = match self.has_token {
            true => "With http.token in place of TOKEN",
            false => {
                "Set http.token, or SHELFSYNC_HTTP__TOKEN or http.token_file, and restart `shelfsync \
                 run`. Then, with it in place of TOKEN"
            }
        };
        format!("{first}: curl -X POST -H \"Authorization: Bearer TOKEN\" {options}\"{url}{path}\"")
    }
}

fn is_held(summary: &Summary) -> bool {
    summary.stopped.as_ref().is_some_and(Stop::is_hold)
}

/// Follows the guard's message in the log with the way to approve.
pub(crate) struct GuardAdvice {
    pub(crate) advice: Advice,
    pub(crate) trigger: Trigger,
}

impl Observer for GuardAdvice {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Finished(summary) = event
            && let Some(request) = self.trigger.state().running
        {
            for advice in self.advice.for_hold(summary, &request) {
                tracing::error!("{advice}");
            }
            if let Some(url) = self.advice.url.as_ref().filter(|_| is_held(summary)) {
                tracing::error!("Or review and approve it on the status page, {url}/");
            }
        }
    }
}

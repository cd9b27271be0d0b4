//! While `run` holds the channel, `sync` is locked out. This tells an operator how to ask for the
//! same run through `POST /sync`.

use connector_core::{Event, Observer, RunRequest, Stop, Summary, Trigger};
use url::form_urlencoded;

use crate::config::HttpOptions;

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
        let Some(url) = &self.url else {
            return "To turn that on, add an [http] table with a token to the channel file, and \
                    restart `shelfsync run`."
                .to_owned();
        };
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(request.force.then_some(("force", "true")));
        query.extend_pairs(request.keys.iter().map(|key| ("key", key.as_str())));
        if request.allow_removals > 0 {
            query.append_pair("allow_removals", &request.allow_removals.to_string());
        }
        let query = query.append_pair("wait", "true").finish();
        let first = match self.has_token {
            true => "With http.token in place of TOKEN",
            false => "Set http.token and restart `shelfsync run`. Then, with it in place of TOKEN",
        };
        format!("{first}: curl -X POST -H \"Authorization: Bearer TOKEN\" \"{url}/sync?{query}\"")
    }

    /// How to approve what the guard held back in a run for `request`, if that is why it stopped.
    pub(super) fn for_held_removals(
        &self,
        summary: &Summary,
        request: &RunRequest,
    ) -> Option<String> {
        let Some(Stop::RemovalGuard(_)) = summary.stopped else { return None };
        let mut request = request.clone();
        request.allow_removals = summary.approval_needed?;
        let how = self.for_request(&request);
        Some(format!("While this process holds the channel, approve through POST /sync. {how}"))
    }
}

/// Follows the removal guard's message in the log with the way to approve.
pub(crate) struct GuardAdvice {
    pub(crate) advice: Advice,
    pub(crate) trigger: Trigger,
}

impl Observer for GuardAdvice {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Finished(summary) = event
            && let Some(request) = self.trigger.state().running
            && let Some(advice) = self.advice.for_held_removals(summary, &request)
        {
            tracing::error!("{advice}");
        }
    }
}

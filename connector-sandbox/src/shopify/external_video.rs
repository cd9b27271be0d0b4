//! Videos on YouTube and Vimeo.

use url::Url;

#[derive(Clone)]
pub(super) enum ExternalVideo {
    YouTube(String),
    Vimeo(String),
}

impl ExternalVideo {
    /// The video that the address of a page or of a player shows.
    pub(super) fn at(url: &Url) -> Option<Self> {
        let path = Vec::from_iter(url.path_segments()?.filter(|part| !part.is_empty()));
        let video = match (url.host_str()?.trim_start_matches("www."), &path[..]) {
            ("youtube.com", ["watch"]) => {
                Self::YouTube(url.query_pairs().find(|(name, _)| name == "v")?.1.into_owned())
            }
            ("youtube.com", ["embed", id]) | ("youtu.be", [id]) => Self::YouTube((*id).into()),
            ("vimeo.com", [id]) | ("player.vimeo.com", ["video", id]) => {
                Self::Vimeo(id.parse::<u64>().ok()?.to_string())
            }
            _ => return None,
        };
        (!video.id().is_empty()).then_some(video)
    }

    pub(super) fn id(&self) -> &str {
        let (Self::YouTube(id) | Self::Vimeo(id)) = self;
        id
    }

    /// The host, `originUrl` and `embedUrl`. The address that was sent is not kept.
    pub(super) fn addresses(&self) -> (&'static str, String, String) {
        match self {
            Self::YouTube(id) => (
                "YOUTUBE",
                format!("https://youtu.be/{id}"),
                format!("https://www.youtube.com/embed/{id}"),
            ),
            Self::Vimeo(id) => (
                "VIMEO",
                format!("https://vimeo.com/{id}"),
                format!("https://player.vimeo.com/video/{id}"),
            ),
        }
    }
}

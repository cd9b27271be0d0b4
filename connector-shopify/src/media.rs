//! The kinds of media in a product's gallery.

use connector_core::values::Invalid;
use url::Url;

use crate::gid::Gid;

/// A part of the gallery that is mapped and owned by itself. They stand in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Images,
    Videos,
    Models,
}

impl Section {
    pub(crate) const ALL: [Self; 3] = [Self::Images, Self::Videos, Self::Models];

    /// The section of the media with this id.
    pub(crate) fn of(id: &Gid) -> Self {
        match Gid::split(id.as_str()) {
            Some(("Video" | "ExternalVideo", _)) => Self::Videos,
            Some(("Model3d", _)) => Self::Models,
            _ => Self::Images,
        }
    }

    /// The one of the sections after the images that has this mapping name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        [Self::Videos, Self::Models].into_iter().find(|own| own.name().eq_ignore_ascii_case(name))
    }

    /// Its mapping name, and the field of its changes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Images => "Images",
            Self::Videos => "Videos",
            Self::Models => "Models",
        }
    }
}

/// How one item of the gallery gets into the shop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ContentType {
    Image,
    /// On YouTube or Vimeo.
    ExternalVideo,
    Video,
    Model,
}

impl ContentType {
    /// Shopify's name of it, in every input.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Image => "IMAGE",
            Self::ExternalVideo => "EXTERNAL_VIDEO",
            Self::Video => "VIDEO",
            Self::Model => "MODEL_3D",
        }
    }

    pub(crate) fn section(self) -> Section {
        match self {
            Self::Image => Section::Images,
            Self::ExternalVideo | Self::Video => Section::Videos,
            Self::Model => Section::Models,
        }
    }

    /// Whether Shopify takes it only as an upload.
    pub(crate) fn is_large_file(self) -> bool {
        matches!(self, Self::Video | Self::Model)
    }

    /// Shopify's limit on the file, in MB.
    pub(crate) fn most_megabytes(self) -> usize {
        match self {
            Self::Image => 20,
            Self::Model => 500,
            Self::ExternalVideo | Self::Video => 1024,
        }
    }
}

/// The one address of a video on YouTube or Vimeo, however it was shared. `None` for another host.
pub(crate) fn external_video(url: &Url) -> Option<Result<String, Invalid>> {
    let host = url.host_str()?;
    let is_on = |domain: &str| {
        host.strip_suffix(domain).is_some_and(|own| own.is_empty() || own.ends_with('.'))
    };
    let path = Vec::from_iter(url.path_segments()?.filter(|own| !own.is_empty()));
    let query = |name: &str| url.query_pairs().find(|(own, _)| own == name).map(|(_, value)| value);
    let is_id = |id: &str| {
        !id.is_empty() && id.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    let address = if is_on("youtu.be") || is_on("youtube.com") || is_on("youtube-nocookie.com") {
        let id = match path[..] {
            [id] if is_on("youtu.be") => Some(id.into()),
            ["watch"] => query("v"),
            ["embed" | "shorts" | "live" | "v", id] => Some(id.into()),
            _ => None,
        };
        id.filter(|id| is_id(id)).map(|id| format!("https://www.youtube.com/watch?v={id}"))
    } else if is_on("vimeo.com") {
        let is_number = |own: &&str| own.bytes().all(|byte| byte.is_ascii_digit());
        // An unlisted video has a key after its number.
        let (number, key) = match path[..] {
            [number, key] if is_number(&number) => (Some(number), Some(key.into())),
            _ => (path.last().copied().filter(is_number), query("h")),
        };
        let key = key.filter(|key| is_id(key)).map(|key| format!("/{key}")).unwrap_or_default();
        number.map(|number| format!("https://vimeo.com/{number}{key}"))
    } else {
        return None;
    };
    Some(address.ok_or(Invalid::new(
        "is not the address of one video; copy it from the video's Share button",
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_share_a_video_gives_one_address() {
        let read = |text: &str| external_video(&Url::parse(text).unwrap()).map(Result::ok);
        for shared in
            ["youtu.be/a_1?t=4", "m.youtube.com/watch?list=x&v=a_1", "youtube.com/shorts/a_1/"]
        {
            let address = read(&format!("https://{shared}")).flatten();
            assert_eq!(address.as_deref(), Some("https://www.youtube.com/watch?v=a_1"), "{shared}");
        }
        for shared in ["vimeo.com/76/ab", "player.vimeo.com/video/76?h=ab"] {
            assert_eq!(
                read(&format!("https://{shared}")),
                Some(Some("https://vimeo.com/76/ab".into()))
            );
        }
        assert_eq!(read("https://www.youtube.com/@acme"), Some(None));
        assert_eq!(read("https://notyoutube.com/watch?v=a"), None);
    }
}

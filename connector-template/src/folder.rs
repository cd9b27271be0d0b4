//! Reads template files, from the channel's folder and nowhere else.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::limits;
use crate::private::is_private;

const PRIVATE: &str = "may hold settings or secrets, which the shop would publish. Keep a template \
                       in a file of its own, such as templates/body.html";

/// Turns a file's bytes into text. The error continues a sentence that begins with the file.
pub type Decoder = fn(&[u8]) -> Result<String, String>;

#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    channel_file: PathBuf,
    decode: Decoder,
}

impl Folder {
    pub(crate) fn of(channel_file: &Path, decode: Decoder) -> Self {
        let path = channel_file.parent().filter(|path| !path.as_os_str().is_empty());
        Self {
            path: path.unwrap_or(Path::new(".")).into(),
            channel_file: channel_file.into(),
            decode,
        }
    }

    pub(crate) fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(crate) fn shorten<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.path).unwrap_or(path)
    }

    /// The name of the file that `written` means: in the folder, or else beside the file `from`.
    pub(crate) fn find(&self, written: &str, from: Option<&str>) -> Result<Option<String>, String> {
        let parts: Vec<_> =
            written.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
        let leaves = |part: &&str| *part == ".." || part.contains(':');
        if written.starts_with(['/', '\\']) || parts.iter().any(leaves) {
            return Err(format!(
                "The template file {written} must be in the channel's folder. Give its path from \
                 there, without \"..\"."
            ));
        }
        let name = parts.join("/");
        let directory = from.and_then(|from| from.rsplit_once('/')).map(|(start, _)| start);
        let beside = directory.filter(|d| !d.is_empty()).map(|d| format!("{d}/{name}"));
        // Links are not followed here, so that no error reveals which files exist outside.
        Ok([name].into_iter().chain(beside).find(|n| self.path_of(n).symlink_metadata().is_ok()))
    }

    pub(crate) fn missing(&self, written: &str) -> String {
        format!("The template file {} does not exist.", self.path_of(written).display())
    }

    /// The text of a file that [`Self::find`] named.
    pub(crate) fn read(&self, name: &str) -> Result<String, String> {
        let refuse = |why: &str| format!("The template file {name} {why}.");
        let unreadable = |error: io::Error| refuse(&format!("cannot be read: {error}"));
        let root = self.path.join(".").canonicalize().map_err(unreadable)?;
        let path = root.join(name).canonicalize().map_err(unreadable)?;
        if !path.starts_with(&root) {
            return Err(refuse("is a link that leaves the channel's folder. Copy the file there"));
        }
        if !path.is_file() {
            return Err(refuse("is not a file"));
        }
        let is_channel_file = self.channel_file.canonicalize().is_ok_and(|own| own == path);
        let target = path.strip_prefix(&root).unwrap_or(&path);
        if is_channel_file || is_private(Path::new(name)) || is_private(target) {
            return Err(refuse(PRIVATE));
        }
        // UTF-16 takes up to twice the bytes of the text that it decodes to.
        let most = 2 * limits::SOURCE_BYTES + 2;
        let mut bytes = Vec::new();
        let file = File::open(&path).map_err(unreadable)?;
        file.take(most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() > most {
            return Err(refuse(&format!("is larger than {} KiB", limits::SOURCE_BYTES / 1024)));
        }
        let text = (self.decode)(&bytes).map_err(|why| refuse(&why))?;
        if text.contains("PRIVATE KEY-----") { Err(refuse(PRIVATE)) } else { Ok(text) }
    }
}

//! Tells by its path that a file holds settings or secrets, which a template would publish.

use std::path::Path;

/// Extensions of private files. They count after any dot, so that `shop.toml.bak` is private too.
const ENDINGS: &[&str] =
    &["toml", "env", "key", "pem", "pfx", "p12", "p8", "ppk", "jks", "keystore", "db", "log"];
/// Words that make a path private, unless it is an HTML page such as `secret-sale.html`.
const WORDS: &[&str] = &[
    "secret",
    "secrets",
    "password",
    "passwords",
    "token",
    "tokens",
    "credential",
    "credentials",
    "apikey",
    "rsa",
    "ecdsa",
    "ed25519",
];

/// `path` starts at the channel's folder.
pub(crate) fn is_private(path: &Path) -> bool {
    let has = |text: &str, words: &[&str]| {
        text.split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
    };
    let path = path.to_string_lossy().to_lowercase();
    let parts = || path.split(['/', '\\']);
    let name = parts().next_back().unwrap_or_default();
    let is_page = name.ends_with(".html") || name.ends_with(".htm");
    // Kubernetes mounts each file as a link into a folder such as `..data`.
    parts().any(|part| part.starts_with('.') && !part.starts_with(".."))
        || !is_page
            && (name.split_once('.').is_some_and(|(_, rest)| has(rest, ENDINGS))
                || has(&path, WORDS))
}

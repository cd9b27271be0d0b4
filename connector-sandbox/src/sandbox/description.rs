//! The files that tell a connector, or a person, how to reach the stand-ins.

use std::path::Path;

use serde_json::json;

use super::{Error, Sandbox, Shop};
use crate::perfion::CHANNEL;
use crate::ucommerce::REINDEX_PATH;

impl Sandbox {
    /// Writes `channel.toml` and then `sandbox.json`, whose appearance means that all is ready.
    pub fn write_files(&self, dir: impl AsRef<Path>) -> Result<(), Error> {
        let dir = dir.as_ref();
        std::fs::create_dir_all(dir).map_err(|cause| Error::Write { path: dir.into(), cause })?;
        write_atomically(&dir.join("channel.toml"), &self.channel_file())?;
        let mut description = json!({
            "perfion_url": self.perfion_url.as_str(),
            "perfion_token": self.perfion.credentials().token,
            "channel": CHANNEL,
            "shop_url": self.shop_origin(),
            "shop_token": self.shop_token(),
            "webhook_url": self.webhook_url.as_str(),
        });
        if let Shop::Ucommerce { shop, .. } = &self.shop {
            description["database"] = shop.database().to_string_lossy().into();
        }
        if let Some(url) = self.gateway_url() {
            description["gateway_url"] = url.as_str().into();
        }
        write_atomically(&dir.join("sandbox.json"), &format!("{description:#}\n"))
    }

    /// The text of a channel file that connects the two stand-ins.
    pub fn channel_file(&self) -> String {
        let (url, token) = (self.shop_origin(), self.shop_token());
        let shop = match &self.shop {
            Shop::Shopify(_) => format!("[shopify]\nurl = \"{url}\"\ntoken = \"{token}\"\n"),
            Shop::Ucommerce { shop, .. } => format!(
                "[ucommerce]\nconnection_string = \"{}\"\n\n[[ucommerce.after_sync]]\n\
                 url = \"{url}{REINDEX_PATH}\"\nheaders = {{ Authorization = \"Bearer {token}\" }}\n",
                shop.connection_string()
            ),
            Shop::Sana { gateway_url, .. } => format!(
                "[sana]\nsnapshot = \"channel.snapshot.db\"\nlisten = \"{}\"\n\
                 erp_url = \"{url}\"\ntoken = \"{token}\"\n",
                gateway_url.authority()
            ),
        };
        let (url, token) = (&self.perfion_url, &self.perfion.credentials().token);
        let lines = self.perfion.channel_file_lines();
        format!(
            "version = 1\n\n[perfion]\nurl = \"{url}\"\nchannel = \"{CHANNEL}\"\n\
             token = \"{token}\"\n{lines}\n{shop}"
        )
    }

    fn shop_origin(&self) -> &str {
        self.shop_url.as_str().trim_end_matches('/')
    }

    fn shop_token(&self) -> String {
        match &self.shop {
            Shop::Shopify(shop) => shop.token(),
            Shop::Ucommerce { shop, .. } => shop.token().into(),
            Shop::Sana { erp, .. } => erp.credentials().token.clone(),
        }
    }
}

fn write_atomically(path: &Path, text: &str) -> Result<(), Error> {
    let draft = path.with_extension("tmp");
    std::fs::write(&draft, text)
        .and_then(|()| std::fs::rename(&draft, path))
        .map_err(|cause| Error::Write { path: path.into(), cause })
}

//! `shelfsync sandbox`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use connector_sandbox::{
    Catalogue, Options, PerfionShape, Plan, Sandbox, ShopKind, UcommerceSchema,
};
use tokio_util::sync::CancellationToken;

use crate::exit::{Exit, Failure};
use crate::output::{escape, terminal};

/// What the stand-ins hold.
#[derive(Args)]
pub(super) struct StandInArgs {
    /// The shop to stand in for.
    #[arg(long, value_enum, default_value_t = Shop::Shopify)]
    pub(super) shop: Shop,
    /// The Ucommerce database: classic (8 and 9) or next-gen (10, the default).
    #[arg(long)]
    schema: Option<UcommerceSchema>,
    /// A CSV file or workbook with Shopify's columns, or an export, instead of the built-in catalogue.
    #[arg(long, value_name = "FILE")]
    pub(super) catalogue: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Shop {
    Shopify,
    Ucommerce,
    Sana,
}

impl StandInArgs {
    pub(super) fn options(&self) -> Result<Options, Failure> {
        if self.schema.is_some() && self.shop != Shop::Ucommerce {
            return Err(Failure::Configuration("--schema needs --shop ucommerce".into()));
        }
        let options =
            Options::new().schema(self.schema.unwrap_or_default()).shop(match self.shop {
                Shop::Shopify => ShopKind::Shopify,
                Shop::Ucommerce => ShopKind::Ucommerce,
                Shop::Sana => ShopKind::Sana,
            });
        let Some(path) = &self.catalogue else { return Ok(options) };
        let catalogue = Catalogue::from_csv(path);
        Ok(options.catalogue(catalogue.map_err(|error| Failure::Configuration(error.to_string()))?))
    }
}

#[derive(Args)]
pub(crate) struct SandboxArgs {
    /// Where to write channel.toml and sandbox.json.
    #[arg(long)]
    dir: PathBuf,
    #[command(flatten)]
    stand_ins: StandInArgs,
    /// Hold N generated products, with the keys p1 to pN.
    #[arg(long, value_name = "N", conflicts_with = "catalogue")]
    generate: Option<usize>,
    /// Hold texts in N languages: 1 is English, 2 adds Danish and 3 adds German. The built-in
    /// catalogue is translated only in part.
    #[arg(long, value_name = "N", conflicts_with = "catalogue")]
    languages: Option<usize>,
    /// The Shopify plan, which sets the rate limit: standard, advanced, plus or unlimited.
    #[arg(long, default_value = "standard")]
    plan: Plan,
    /// Delay each of the shop's replies by N milliseconds.
    #[arg(long, value_name = "N", default_value_t = 0)]
    latency_ms: u32,
    /// Delay each of Perfion's replies by N milliseconds.
    #[arg(long, value_name = "N", default_value_t = 0)]
    perfion_latency_ms: u32,
    /// How Perfion answers where its public record leaves that open.
    #[arg(long, value_enum, default_value_t = Dialect::First)]
    perfion_dialect: Dialect,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Dialect {
    First,
    Second,
}

pub(super) async fn start(options: Options) -> Result<Sandbox, Failure> {
    Sandbox::start(options).await.map_err(|error| Failure::System(error.to_string()))
}

pub(crate) async fn serve(args: &SandboxArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let mut options = (args.stand_ins.options()?.plan(args.plan).scratch(&args.dir))
        .latency(Duration::from_millis(args.latency_ms.into()))
        .perfion_latency(Duration::from_millis(args.perfion_latency_ms.into()));
    let catalogue = match args.generate {
        Some(count) => Some(Catalogue::generate_in_languages(count, args.languages.unwrap_or(1))),
        None => args.languages.map(Catalogue::demo_in_languages),
    };
    if let Some(catalogue) = catalogue {
        let catalogue =
            catalogue.map_err(|error| Failure::Configuration(format!("--languages: {error}")))?;
        options = options.catalogue(catalogue);
    }
    if args.perfion_dialect == Dialect::Second {
        options = options.perfion_shapes(PerfionShape::SECOND_DIALECT);
    }
    let sandbox = start(options).await?;
    let mut alerts = sandbox.alerts();
    sandbox.write_files(&args.dir).map_err(|error| Failure::Configuration(error.to_string()))?;
    let [channel, description] =
        ["channel.toml", "sandbox.json"].map(|name| escape(&args.dir.join(name).to_string_lossy()));
    let next = match sandbox.gateway_url() {
        Some(url) => format!("shelfsync run -c \"{channel}\"\nIt takes Sana's calls at {url}"),
        None => format!("shelfsync sync -c \"{channel}\""),
    };
    terminal::print(&format!(
        "The sandbox is ready.\n  Perfion: {}\n  Shop:    {}\n  Tokens:  {description}\n\n\
         In another terminal:\n  shelfsync plan -c \"{channel}\"\n  {next}\n\n\
         To try the status page and the alerts, add this to the end of the channel file, start\n\
         `shelfsync run`, open http://127.0.0.1:9464/ and sign in with the token. Alerts are printed here.\n\n  \
         [http]\n  token = \"sandbox\"\n\n  [alerts]\n  webhook_url = \"{}\"\n\n\
         Ctrl-C stops the sandbox and discards its data.\n",
        sandbox.perfion_url(),
        sandbox.shop_url(),
        sandbox.webhook_url(),
    ));
    while let Some(received) = stop.run_until_cancelled(alerts.recv()).await {
        // The only error is that some alerts were missed.
        for line in received.iter().flat_map(|alert| alert.lines()) {
            terminal::print(&format!("Alert: {}\n", escape(line)));
        }
    }
    Ok(Exit::Done)
}

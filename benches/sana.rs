//! The Sana gateway side by side with the bare ERP stand-in, each in a process of its own.
//!
//! `SANA_BENCH_PRODUCTS` and `SANA_BENCH_SECONDS` change the sizes. CPU time and memory are read
//! from `/proc`, and left out where there is none.

use std::path::Path;
use std::process::{ExitCode, Stdio};
use std::time::{Duration, Instant};

use connector_sandbox::SanaCall;
use serde_json::Value;
use tokio::process::{Child, Command};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const PAGE_SIZE: usize = 100;
const PAIRS: usize = 1_000;
const CLIENTS: usize = 50;
const MOST_ADDED: Duration = Duration::from_millis(10);
const PAUSE: Duration = Duration::from_millis(20);

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let products = size("SANA_BENCH_PRODUCTS", 100_000)?;
    let seconds = size("SANA_BENCH_SECONDS", 60)?;
    let dir = tempfile::tempdir()?;
    let count = products.to_string();
    let mut sandbox =
        start(dir.path(), &["sandbox", "--dir", ".", "--shop", "sana", "--generate", &count])?;
    let description = dir.path().join("sandbox.json");
    wait_for(&mut sandbox, async || description.exists()).await?;
    let description: Value = serde_json::from_slice(&std::fs::read(description)?)?;

    measure_sync(dir.path(), "First sync", "created", products).await?;
    measure_sync(dir.path(), "Second sync", "unchanged", products).await?;
    let snapshot = std::fs::metadata(dir.path().join("channel.snapshot.db"))?.len();
    println!("Snapshot: {products} products, {} MB", snapshot / 1_000_000);

    // With the schedule off, so that only the gateway is measured.
    let channel = dir.path().join("channel.toml");
    let text = std::fs::read_to_string(&channel)?;
    std::fs::write(&channel, format!("{text}\n[settings]\nSyncFrequencyInMin = \"0\"\n"))?;
    let mut service = start(dir.path(), &["run", "-c", "channel.toml"])?;
    let pages = (products / PAGE_SIZE).max(1);
    let erp = Target::new(&description, "shop_url", "ITEM ", pages)?;
    let gateway = Target::new(&description, "gateway_url", "Perfion__Vendor", pages)?;
    wait_for(&mut service, async || gateway.page(0).await.is_ok()).await?;

    let added = side_by_side(&erp, &gateway).await?;
    let errors = crowd(&gateway, Duration::from_secs(seconds as u64)).await?;
    if let Some(usage) = service.id().and_then(Usage::of) {
        println!("Gateway: {} MB at the peak", usage.peak_mb);
    }
    let is_met = added <= MOST_ADDED && errors == 0;
    println!(
        "At most {MOST_ADDED:?} added, and no error: {}",
        if is_met { "met" } else { "missed" }
    );
    Ok(if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn size(variable: &str, default: usize) -> Result<usize> {
    Ok(std::env::var(variable).map_or(Ok(default), |text| text.parse())?)
}

fn start(dir: &Path, arguments: &[&str]) -> Result<Child> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shelfsync"));
    command.args(arguments).current_dir(dir).kill_on_drop(true);
    Ok(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?)
}

async fn wait_for(process: &mut Child, holds: impl AsyncFn() -> bool) -> Result<()> {
    let started = Instant::now();
    while !holds().await {
        if process.try_wait()?.is_some() || started.elapsed() > Duration::from_secs(120) {
            return Err("a process did not become ready".into());
        }
        tokio::time::sleep(PAUSE).await;
    }
    Ok(())
}

struct Usage {
    cpu_seconds: f64,
    peak_mb: u64,
}

impl Usage {
    fn of(process: u32) -> Option<Self> {
        let read = |file| std::fs::read_to_string(format!("/proc/{process}/{file}")).ok();
        let (stat, status) = (read("stat")?, read("status")?);
        // User and system time, in hundredths of a second.
        let ticks = stat.rsplit(')').next()?.split_whitespace().skip(11).take(2);
        let ticks: f64 = ticks.map(|text| text.parse::<f64>().ok()).sum::<Option<_>>()?;
        let peak: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(Self { cpu_seconds: ticks / 100.0, peak_mb: peak * 1024 / 1_000_000 })
    }
}

async fn measure_sync(dir: &Path, name: &str, outcome: &str, products: usize) -> Result<()> {
    let (started, mut usage) = (Instant::now(), None);
    let mut sync = start(dir, &["sync", "--json", "-c", "channel.toml"])?;
    while sync.try_wait()?.is_none() {
        usage = sync.id().and_then(Usage::of).or(usage);
        tokio::time::sleep(PAUSE).await;
    }
    let summary: Value = serde_json::from_slice(&sync.wait_with_output().await?.stdout)?;
    if summary["products"][outcome] != products {
        return Err(format!("{name}: not all products are {outcome}: {summary}").into());
    }
    let usage = usage
        .map(|own| format!(", {:.1} s of CPU, {} MB at the peak", own.cpu_seconds, own.peak_mb));
    println!("{name}: {:.1?}{}", started.elapsed(), usage.unwrap_or_default());
    Ok(())
}

#[derive(Clone)]
struct Target {
    client: reqwest::Client,
    url: String,
    token: String,
    /// Text that each product of a right reply has once.
    mark: &'static str,
    pages: usize,
}

impl Target {
    fn new(sandbox: &Value, url: &str, mark: &'static str, pages: usize) -> Result<Self> {
        let text = |key: &str| sandbox[key].as_str().map(String::from).ok_or("a key is missing");
        let client =
            reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30)).build()?;
        Ok(Self { client, url: text(url)?, token: text("shop_token")?, mark, pages })
    }

    /// The time until the whole page has arrived. Successive turns are spread over all pages.
    async fn page(&self, turn: usize) -> Result<Duration> {
        let (index, size) = ((turn * 7_919 % self.pages).to_string(), PAGE_SIZE.to_string());
        let call = SanaCall::new("GetProducts", &[("PageIndex", &index), ("PageSize", &size)]);
        let mut request =
            self.client.post(&self.url).bearer_auth(&self.token).body(call.envelope());
        for (name, value) in SanaCall::HEADERS {
            request = request.header(name, value);
        }
        let started = Instant::now();
        let body = request.send().await?.error_for_status()?.bytes().await?;
        let took = started.elapsed();
        match str::from_utf8(&body)?.matches(self.mark).count() {
            PAGE_SIZE => Ok(took),
            count => Err(format!("page {index} has {count} right products").into()),
        }
    }
}

/// Prints the median and the 99th percentile, and gives the median.
fn report(name: &str, mut times: Vec<Duration>) -> Duration {
    times.sort_unstable();
    let at = |percent: usize| times.get(times.len() * percent / 100).copied().unwrap_or_default();
    println!("{name}: median {:.2?}, p99 {:.2?}, of {} pages", at(50), at(99), times.len());
    at(50)
}

/// What the gateway adds at the median. The two take turns, so that both meet the same noise.
async fn side_by_side(erp: &Target, gateway: &Target) -> Result<Duration> {
    let (mut bare, mut enriched) = (Vec::new(), Vec::new());
    for turn in 0..PAIRS {
        bare.push(erp.page(turn).await?);
        enriched.push(gateway.page(turn).await?);
    }
    let (bare, enriched) = (report("Bare ERP", bare), report("Through the gateway", enriched));
    println!("Added at the median: {:.2?}", enriched.saturating_sub(bare));
    Ok(enriched.saturating_sub(bare))
}

/// How many errors the clients see, each asking for one page after another.
async fn crowd(gateway: &Target, time: Duration) -> Result<usize> {
    let end = Instant::now() + time;
    let client = |number: usize| {
        let gateway = gateway.clone();
        tokio::spawn(async move {
            let mut outcomes = Vec::new();
            while Instant::now() < end {
                outcomes.push(gateway.page(number + outcomes.len() * CLIENTS).await);
            }
            outcomes
        })
    };
    let outcomes = futures::future::try_join_all((0..CLIENTS).map(client)).await?;
    let (times, errors): (Vec<_>, Vec<_>) = outcomes.into_iter().flatten().partition(Result::is_ok);
    report(&format!("{CLIENTS} clients for {time:?}"), times.into_iter().flatten().collect());
    println!("Errors: {}", errors.len());
    if let Some(Err(first)) = errors.first() {
        println!("The first: {first}");
    }
    Ok(errors.len())
}

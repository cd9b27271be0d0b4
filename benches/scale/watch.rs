//! The time from an edit to the shop while the service watches, and the cost of a watch that
//! finds nothing.

use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

use futures::future::try_join_all;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use crate::Fallible;
use crate::process::{Process, Usage};
use crate::sandbox::Sandbox;

pub(crate) const PERIOD: Duration = Duration::from_secs(10);
/// Longer than the default of `watch_overlap_seconds`.
const REST: Duration = Duration::from_secs(20);
const EDITS: usize = 40;
const EDITING_TIME: Duration = Duration::from_secs(120);
const SEED: u64 = 1;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const LOOK_EVERY: Duration = Duration::from_millis(100);
const IDLE_WATCHES: usize = 2;

#[derive(Default)]
pub(crate) struct Watched {
    /// The seconds from each edit to the shop, ascending.
    pub(crate) delays: Vec<f64>,
    /// The most that one watch with nothing to find has cost.
    pub(crate) idle: Traffic,
}

#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) perfion_requests: u64,
    pub(crate) perfion_bytes: u64,
    pub(crate) shop_requests: u64,
}

impl Watched {
    /// By nearest rank.
    pub(crate) fn percentile(&self, percent: usize) -> f64 {
        self.delays[(self.delays.len() * percent).div_ceil(100) - 1]
    }
}

/// `command` starts the service.
pub(crate) async fn measure(
    sandbox: &Sandbox,
    command: &mut Command,
    products: usize,
) -> Fallible<(Usage, Watched)> {
    // The first watch reaches back before the start, and would find the earlier runs' write-backs.
    sleep(REST).await;
    command.env("SHELFSYNC_SYNC__WATCH_SECONDS", PERIOD.as_secs().to_string());
    let service = Process::start(command, sandbox.folder(), "service")?;
    // The service begins with a run of the whole channel.
    let first_run = service.until(|| service.errors().contains("Ran for"));
    timeout(LONGEST_WAIT, first_run).await.map_err(|_| "the service's first run did not end")??;

    let (mut random, mut numbers) = (fastrand::Rng::with_seed(SEED), BTreeSet::new());
    while numbers.len() < EDITS.min(products) {
        numbers.insert(random.usize(1..=products));
    }
    let start = Instant::now();
    let edits = (numbers.into_iter())
        .map(|number| edit(sandbox, number, start + EDITING_TIME.mul_f64(random.f64())));
    let mut delays = try_join_all(edits).await?;
    delays.sort_by(f64::total_cmp);

    let idle = timeout(LONGEST_WAIT, idle_watch(sandbox)).await;
    let idle = idle.map_err(|_| "the service has stopped watching")??;
    Ok((service.usage()?, Watched { delays, idle }))
}

/// Edits a product at that moment, and gives the seconds until the shop has the edit.
async fn edit(sandbox: &Sandbox, number: usize, moment: Instant) -> Fallible<f64> {
    sleep_until(moment).await;
    let (title, edited) = (format!("Watched {number}"), Instant::now());
    sandbox.perfion.edit(number, &title).await?;
    while sandbox.title(number, None).await? != title {
        if edited.elapsed() > LONGEST_WAIT {
            return Err(format!("the edit of p{number} did not reach the shop").into());
        }
        sleep(LOOK_EVERY).await;
    }
    Ok(edited.elapsed().as_secs_f64())
}

async fn idle_watch(sandbox: &Sandbox) -> Fallible<Traffic> {
    // The next watch still finds the last write-back.
    sleep(PERIOD * 3 / 2).await;
    // Counting starts halfway between two watches, so that each period holds one whole.
    let requests = sandbox.perfion.stats().await?.requests;
    while sandbox.perfion.stats().await?.requests == requests {
        sleep(LOOK_EVERY).await;
    }
    sleep(PERIOD / 2).await;
    let mut most = Traffic::default();
    for _ in 0..IDLE_WATCHES {
        let (perfion, shop) = (sandbox.perfion.stats().await?, sandbox.stats().await?);
        sleep(PERIOD).await;
        let perfion = sandbox.perfion.stats().await?.since(&perfion);
        if perfion.requests == 0 {
            return Err("a period passed without a watch".into());
        }
        most.perfion_requests = most.perfion_requests.max(perfion.requests);
        most.perfion_bytes = most.perfion_bytes.max(perfion.bytes_sent);
        most.shop_requests = most.shop_requests.max(sandbox.stats().await?.since(&shop).requests);
    }
    Ok(most)
}

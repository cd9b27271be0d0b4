//! One run of the real binary, under faults on both sides, and perhaps killed.

use std::process::{ExitStatus, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use connector_sandbox::Fault;
use fastrand::Rng;

use super::TestedShop;
use crate::safety::{perfion_login, write_channel};
use crate::support::Rig;

const FAULTS: [Fault; 11] = [
    Fault::Refuse(500),
    Fault::RefuseWithHtml(503),
    Fault::RetryAfter(Duration::from_millis(50)),
    Fault::DropBefore,
    Fault::HangBefore,
    Fault::HangAfter,
    Fault::DropAfter,
    Fault::DropAfter,
    Fault::BadGatewayAfter,
    Fault::BadGatewayAfter,
    Fault::CutOff,
];

/// What goes wrong in one run. A moment is the arrival of a request, or its having been applied.
#[derive(Clone, Copy, Debug)]
pub(super) struct Turmoil {
    seed: u64,
    fault_share: f64,
    retries: u8,
    expire_tokens_at: usize,
    kill_at: Option<usize>,
}

impl Turmoil {
    /// For a run that has about `moments` moments when nothing goes wrong.
    pub(super) fn draw(random: &mut Rng, moments: usize) -> Self {
        Self {
            seed: random.u64(..),
            fault_share: 0.05 + 0.25 * random.f64(),
            retries: random.u8(1..=3),
            expire_tokens_at: random.usize(..moments),
            kill_at: (random.u8(..4) > 0).then(|| random.usize(moments / 5..moments * 6 / 5)),
        }
    }
}

pub(super) struct Ended {
    pub(super) status: ExitStatus,
    pub(super) moments: usize,
    pub(super) was_killed: bool,
}

/// An ordinary `shelfsync sync`, with nothing going wrong if there is no `turmoil`.
pub(super) async fn run<S: TestedShop>(rig: &Rig, turmoil: Option<Turmoil>) -> Ended {
    let timeout = if turmoil.is_some() { 1 } else { 100 };
    let perfion = format!("{}\ntimeout_seconds = {timeout}", perfion_login(rig, "token"));
    write_channel(rig, rig.sandbox.perfion_url().as_str(), &perfion, &S::table(rig, timeout));
    let sides = [rig.sandbox.perfion_faults(), rig.sandbox.shop_faults()];
    let mut command = rig.command(&["sync"]);
    if let Some(Turmoil { seed, fault_share, retries, .. }) = turmoil {
        sides[0].random(seed, fault_share, &FAULTS);
        sides[1].random(!seed, fault_share, &[&FAULTS[..], S::OWN_FAULTS].concat());
        S::aim_faults(rig);
        command.env("SHELFSYNC_SYNC__RETRIES", retries.to_string());
    }
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let (child, moments) = (Arc::new(Mutex::new(child)), Arc::new(AtomicUsize::new(0)));
    for side in sides {
        let (child, moments) = (child.clone(), moments.clone());
        let (perfion, expire_shop_tokens) = (rig.perfion().clone(), S::token_expirer(rig));
        let customers = S::customers(rig);
        side.hook(move |_, _| {
            customers();
            let now = moments.fetch_add(1, Ordering::Relaxed);
            let Some(turmoil) = turmoil else { return };
            if now == turmoil.expire_tokens_at {
                perfion.expire_tokens();
                expire_shop_tokens();
            }
            if Some(now) == turmoil.kill_at {
                child.lock().unwrap().start_kill().unwrap();
            }
        });
    }
    // The hooks need the child too, so it cannot be awaited.
    let status = loop {
        tokio::time::sleep(Duration::from_millis(25)).await;
        if let Some(status) = child.lock().unwrap().try_wait().unwrap() {
            break status;
        }
    };
    sides.iter().for_each(|side| side.clear());
    let moments = moments.load(Ordering::Relaxed);
    let was_killed = turmoil.and_then(|turmoil| turmoil.kill_at).is_some_and(|at| at < moments);
    assert!(was_killed || matches!(status.code(), Some(0 | 1 | 3)), "it ended with {status}");
    Ended { status, moments, was_killed }
}

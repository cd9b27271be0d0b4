//! The TDS server. Each connection has a thread, because SQLite blocks.

mod login;
mod packet;
mod reply;
mod request;

use std::io;
use std::net::{Shutdown, TcpStream};
use std::pin::pin;
use std::sync::Arc;

use jiff::civil::{DateTime, date};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

use super::UcommerceState;
use super::error::{ServerError, error};
use super::session::Session;
use crate::faults::{Fault, Faults, Moment};
use crate::lock;
pub(super) use login::{LoginConfig, USER};
use packet::Transport;
pub(super) use reply::{Reply, TransactionChange};
pub(super) use request::Request;

const YEAR_1: DateTime = date(1, 1, 1).at(0, 0, 0, 0);
const YEAR_1900: DateTime = date(1900, 1, 1).at(0, 0, 0, 0);
const STACK_BYTES: usize = 16 << 20;

/// The codes of types on the wire.
mod code {
    pub(super) const NULL: u8 = 0x1F;
    pub(super) const GUID: u8 = 0x24;
    pub(super) const INTEGER: u8 = 0x26;
    pub(super) const DATE: u8 = 0x28;
    pub(super) const DATETIME2: u8 = 0x2A;
    pub(super) const DATETIMEOFFSET: u8 = 0x2B;
    pub(super) const BIT: u8 = 0x68;
    pub(super) const DECIMAL: u8 = 0x6A;
    pub(super) const NUMERIC: u8 = 0x6C;
    pub(super) const FLOAT: u8 = 0x6D;
    pub(super) const MONEY: u8 = 0x6E;
    pub(super) const DATETIME: u8 = 0x6F;
    pub(super) const VARBINARY: u8 = 0xA5;
    pub(super) const VARCHAR: u8 = 0xA7;
    pub(super) const NVARCHAR: u8 = 0xE7;
    pub(super) const NCHAR: u8 = 0xEF;
}

/// Accepts connections until the sandbox is dropped.
pub(super) async fn serve(listener: TcpListener, state: Arc<UcommerceState>, faults: Faults) {
    let mut stopped = pin!(faults.clone().stopped());
    loop {
        let accepted = tokio::select! {
            () = &mut stopped => return,
            accepted = listener.accept() => accepted,
        };
        // The error is dropped, since the client sees it as a closed connection.
        drop(accepted.and_then(|(socket, _)| start(socket.into_std()?, &state, &faults)));
    }
}

fn start(socket: TcpStream, state: &Arc<UcommerceState>, faults: &Faults) -> io::Result<()> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    let (alive, ended) = oneshot::channel::<()>();
    // The connection ends with its thread or with the sandbox, whichever goes first.
    let (closer, watch) = (CloseOnDrop(socket.try_clone()?), CloseOnDrop(socket.try_clone()?));
    let stopped = faults.clone().stopped();
    tokio::spawn(async move {
        let _closes = watch;
        tokio::select! { () = stopped => {}, _ = ended => {} }
    });
    let (state, faults) = (state.clone(), faults.clone());
    let runtime = tokio::runtime::Handle::current();
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        // Hooks may use the runtime, as they can in front of the other servers.
        let _held = (alive, closer, runtime.enter());
        serve_requests(&mut *state.login_config.admit(socket)?, &state, &faults)
    });
    thread.map(drop)
}

/// Ends a connection when dropped, which wakes the thread that reads from it.
struct CloseOnDrop(TcpStream);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        drop(self.0.shutdown(Shutdown::Both));
    }
}

/// Returning ends the session, which rolls back what it left open.
fn serve_requests(
    transport: &mut dyn Transport,
    state: &UcommerceState,
    faults: &Faults,
) -> io::Result<()> {
    let mut session = Session::new(&state.database).map_err(io::Error::other)?;
    loop {
        let (kind, message) = packet::read(transport)?;
        if kind == packet::ATTENTION {
            packet::write(transport, packet::REPLY, &Reply::cancelled())?;
            continue;
        }
        lock(&state.stats).round_trips += 1;
        let mut reply = Reply::new(kind == packet::RPC);
        let fault = match Request::read(kind, &message) {
            Ok(request) => apply(&request, &mut session, &mut reply, state, faults),
            Err(cause) => {
                reply.error(&cause);
                None
            }
        };
        std::thread::sleep(faults.latency());
        match fault {
            Some(Fault::DropBefore | Fault::DropAfter | Fault::BadGatewayAfter) => return Ok(()),
            Some(Fault::HangBefore | Fault::HangAfter) => loop {
                packet::read(transport)?;
            },
            Some(Fault::CutOff) => {
                let whole = packet::frame(packet::REPLY, &reply.finish());
                return transport
                    .write_all(&whole[..whole.len() / 2])
                    .and_then(|()| transport.flush());
            }
            _ => packet::write(transport, packet::REPLY, &reply.finish())?,
        }
    }
}

/// Runs a request unless its fault prevents that, and returns the fault.
fn apply(
    request: &Request,
    session: &mut Session,
    reply: &mut Reply,
    state: &UcommerceState,
    faults: &Faults,
) -> Option<Fault> {
    state.note_statement(&request.sql);
    let text = request.text();
    let fault = faults.arrive(&text);
    if let Some(cause) = fault.as_ref().and_then(refusal) {
        session.refuse(&cause, reply);
    } else if !matches!(fault, Some(Fault::DropBefore | Fault::HangBefore)) {
        session.answer(request, reply);
        lock(&state.stats).rows_written += std::mem::take(&mut session.rows_written);
        lock(&state.stats).steps += session.steps.take();
        faults.call_hook(Moment::After, &text);
    }
    fault
}

fn refusal(fault: &Fault) -> Option<ServerError> {
    Some(match fault {
        Fault::Deadlock => error(
            1205,
            "Transaction was deadlocked on lock resources with another process and has been \
             chosen as the deadlock victim. Rerun the transaction.",
        ),
        Fault::SqlError(number) => error(*number, "The sandbox was told to refuse this request."),
        Fault::Refuse(401 | 403) | Fault::RefuseWithHtml(401 | 403) => {
            error(229, "The permission was denied on the object.")
        }
        Fault::Refuse(_) | Fault::RefuseWithHtml(_) | Fault::RetryAfter(_) | Fault::Throttled => {
            error(40501, "The service is currently busy. Retry the request later.")
        }
        _ => return None,
    })
}

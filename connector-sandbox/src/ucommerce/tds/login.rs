//! PRELOGIN, the TLS handshake inside it, and LOGIN7.

use std::io;
use std::net::TcpStream;
use std::sync::{Arc, Mutex};

use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;
use tokio_rustls::rustls::{self, ServerConfig, ServerConnection, StreamOwned};

use super::Reply;
use super::packet::{self, Reader, Transport, malformed};
use crate::lock;
use crate::ucommerce::DATABASE;
use crate::ucommerce::error::error;

pub(in crate::ucommerce) const USER: &str = "shelfsync";
const ENCRYPTION_OPTION: u8 = 1;
const ENCRYPT_OFF: u8 = 0;
const ENCRYPT_ON: u8 = 1;
const ENCRYPT_NOT_SUPPORTED: u8 = 2;
const ENCRYPT_REQUIRED: u8 = 3;

/// The password and the TLS settings of the server's login.
pub(in crate::ucommerce) struct LoginConfig {
    pub(in crate::ucommerce) password: String,
    pub(in crate::ucommerce) certificate_pem: String,
    /// The errors that the next logins get.
    pub(in crate::ucommerce) refusals: Mutex<Vec<u32>>,
    tls: Arc<ServerConfig>,
}

impl LoginConfig {
    pub(in crate::ucommerce) fn new() -> Result<Self, Box<dyn std::error::Error>> {
        let names = ["localhost".to_owned(), "127.0.0.1".to_owned()];
        let identity = rcgen::generate_simple_self_signed(names)?;
        let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        // TDS 7 cannot carry TLS 1.3.
        let tls = ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&rustls::version::TLS12])?
            .with_no_client_auth()
            .with_single_cert(vec![identity.cert.der().clone()], key.into())?;
        Ok(Self {
            password: uuid::Uuid::new_v4().simple().to_string(),
            certificate_pem: identity.cert.pem(),
            refusals: Mutex::default(),
            tls: Arc::new(tls),
        })
    }

    /// Returns the connection once the client has logged in.
    pub(super) fn admit(&self, socket: TcpStream) -> io::Result<Box<dyn Transport>> {
        let mut transport = self.negotiate(socket)?;
        let login = expect(&mut *transport, packet::LOGIN)?;
        let [user, password, database] = credentials(&login).ok_or_else(malformed)?;
        let mut reply = Reply::new(false);
        let refusal = if !user.eq_ignore_ascii_case(USER) || password != self.password {
            Some(error(18456, format!("Login failed for user '{user}'.")))
        } else if !database.is_empty() && !database.eq_ignore_ascii_case(DATABASE) {
            Some(error(
                4060,
                format!("Cannot open database \"{database}\" requested by the login."),
            ))
        } else {
            let number = lock(&self.refusals).pop();
            number.map(|number| error(number, "The sandbox was told to refuse this login."))
        };
        match &refusal {
            Some(refusal) => reply.error(refusal),
            None => reply.welcome(),
        }
        packet::write(&mut *transport, packet::REPLY, &reply.finish())?;
        refusal.map_or(Ok(transport), |_| Err(io::ErrorKind::PermissionDenied.into()))
    }

    fn negotiate(&self, mut socket: TcpStream) -> io::Result<Box<dyn Transport>> {
        let offer = expect(&mut socket, packet::PRELOGIN)?;
        let encryption = match offered_encryption(&offer) {
            None | Some(ENCRYPT_NOT_SUPPORTED) => ENCRYPT_NOT_SUPPORTED,
            Some(ENCRYPT_OFF) => ENCRYPT_REQUIRED,
            Some(_) => ENCRYPT_ON,
        };
        // The offsets of the version and the encryption option come first, and then their values.
        let answer = [0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xFF, 16, 0, 0, 0, 0, 0, encryption];
        packet::write(&mut socket, packet::REPLY, &answer)?;
        if encryption == ENCRYPT_NOT_SUPPORTED {
            return Ok(Box::new(socket));
        }
        let mut tls = ServerConnection::new(self.tls.clone()).map_err(io::Error::other)?;
        while tls.is_handshaking() {
            let records = expect(&mut socket, packet::PRELOGIN)?;
            let mut records = records.as_slice();
            while !records.is_empty() && tls.read_tls(&mut records)? > 0 {
                tls.process_new_packets().map_err(io::Error::other)?;
            }
            let mut answer = Vec::new();
            while tls.wants_write() {
                tls.write_tls(&mut answer)?;
            }
            packet::write(&mut socket, packet::PRELOGIN, &answer)?;
        }
        Ok(Box::new(StreamOwned::new(tls, socket)))
    }
}

fn expect(transport: &mut dyn Transport, wanted: u8) -> io::Result<Vec<u8>> {
    let (kind, content) = packet::read(transport)?;
    if kind == wanted { Ok(content) } else { Err(malformed()) }
}

fn offered_encryption(offer: &[u8]) -> Option<u8> {
    let mut options = offer.as_chunks::<5>().0.iter().take_while(|option| option[0] != 0xFF);
    let option = options.find(|option| option[0] == ENCRYPTION_OPTION)?;
    offer.get(usize::from(u16::from_be_bytes([option[1], option[2]]))).copied()
}

/// The user, the password and the database.
fn credentials(login: &[u8]) -> Option<[String; 3]> {
    let field = |place: usize| {
        let mut entry = Reader(login.get(place..)?);
        let (start, units) = (entry.number(2)?, entry.number(2)?);
        login.get(start..start + units * 2)
    };
    let password: Vec<_> = field(44)?.iter().map(|byte| (byte ^ 0xA5).rotate_left(4)).collect();
    Some([field(40)?, &password, field(68)?].map(packet::utf16))
}

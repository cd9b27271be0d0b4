//! A scripted service control manager, and channel files to install.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use secrecy::ExposeSecret;

use crate::commands::service::control::Control;
use crate::commands::service::manager::{Definition, ServiceManager, State};
use crate::commands::service::registration::Registration;
use crate::commands::service::{InstallArgs, ServiceName, Target};
use crate::exit::{Exit, Failure};

pub(super) const CHANNEL: &str = "[perfion]\nurl = 'https://pim.example'\nchannel = 'Web'\n\
    [shopify]\nurl = 'https://shop.example'\ntoken = 't'\n";

/// What a service was created with: channel, account, password and time to stop.
type Created = (String, Option<String>, Option<String>, Duration);

pub(super) struct Rig {
    pub(super) folder: tempfile::TempDir,
    pub(super) services: RefCell<Vec<Registration>>,
    pub(super) created: RefCell<Option<Created>>,
    pub(super) description: RefCell<String>,
    /// Each change that was asked for, with the number of states still to come.
    pub(super) calls: RefCell<Vec<String>>,
    /// Windows' answer to every change.
    pub(super) error_code: Cell<Option<i32>>,
    /// One for each query. The last one stays.
    states: RefCell<VecDeque<State>>,
}

impl Rig {
    pub(super) fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            services: RefCell::default(),
            created: RefCell::default(),
            description: RefCell::default(),
            calls: RefCell::default(),
            error_code: Cell::default(),
            states: RefCell::new([State::Stopped].into()),
        }
    }

    /// With the service `shelfsync-shop`, which goes through `states`.
    pub(super) fn with_service(states: &[State]) -> Self {
        let rig = Self::new();
        let file = rig.file("shop.toml", CHANNEL);
        rig.services.borrow_mut().push(Registration { name: ServiceName::of(&file), file });
        rig.states.replace(states.iter().copied().collect());
        rig
    }

    pub(super) fn control(&self) -> Control<'_, Self> {
        Control { manager: self, notes: self.folder.path() }
    }

    pub(super) fn file(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        path
    }

    pub(super) fn install(&self, file: &Path, name: Option<&str>) -> Result<String, Failure> {
        let name = name.map(|name| name.parse().unwrap());
        let args = InstallArgs { config: file.into(), name, account: None };
        self.control().install(&args, |_| panic!("LocalSystem has no password"))
    }

    fn call(&self, verb: &str, name: &ServiceName) -> io::Result<()> {
        if let Some(code) = self.error_code.get() {
            return Err(io::Error::from_raw_os_error(code));
        }
        self.calls.borrow_mut().push(format!("{verb} {name}, {} left", self.states.borrow().len()));
        Ok(())
    }
}

impl ServiceManager for Rig {
    fn installed(&self) -> io::Result<Vec<Registration>> {
        Ok(self.services.borrow().clone())
    }

    fn create(&self, definition: &Definition) -> io::Result<Vec<&'static str>> {
        let Definition { registration, channel, account, password, time_to_stop, .. } = definition;
        self.description.replace(definition.description());
        self.call("create", &registration.name)?;
        self.services.borrow_mut().push(registration.clone());
        let password = password.as_ref().map(|password| password.expose_secret().to_owned());
        self.created.replace(Some((channel.clone(), account.clone(), password, *time_to_stop)));
        Ok(vec!["a delayed start"])
    }

    fn delete(&self, name: &ServiceName) -> io::Result<()> {
        self.call("delete", name)
    }

    fn start(&self, name: &ServiceName) -> io::Result<()> {
        self.call("start", name)
    }

    fn stop(&self, name: &ServiceName) -> io::Result<()> {
        self.call("stop", name)
    }

    fn state(&self, _: &ServiceName) -> io::Result<State> {
        let mut states = self.states.borrow_mut();
        Ok(if states.len() > 1 { states.pop_front().unwrap() } else { states[0] })
    }
}

pub(super) fn target(file: Option<&Path>, name: Option<&str>) -> Target {
    Target { config: file.map(Into::into), name: name.map(|name| name.parse().unwrap()) }
}

#[track_caller]
pub(super) fn assert_fails<T: std::fmt::Debug>(result: Result<T, Failure>, exit: Exit, part: &str) {
    let failure = result.unwrap_err();
    assert!(failure.to_string().contains(part), "{failure}");
    assert_eq!(failure.exit(), exit, "{failure}");
}

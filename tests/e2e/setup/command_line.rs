//! `init`, completions, colours and pipes.

use std::path::Path;

use tokio::process::Command;

use super::*;

pub(super) fn shelfsync(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shelfsync"));
    command.args(arguments).current_dir(folder).kill_on_drop(true);
    command
}

#[tokio::test]
async fn init_leads_to_a_check_that_passes_and_a_sync_and_never_overwrites() {
    for (shop, name) in SHOPS.into_iter().zip(["shopify", "ucommerce", "sana"]) {
        let rig = start(shop).await;
        let (sandbox, login) = (&rig.sandbox, rig.perfion().credentials());
        let mut variables = vec![("SHELFSYNC_PERFION__PASSWORD", login.password.clone())];
        let mut init = shelfsync(rig.dir.path(), &["init", "--shop", name, "new/a b.toml"]);
        init.args(["--perfion-url", sandbox.perfion_url().as_str(), "--user", &login.user]);
        init.args(["--channel", sandbox.channel()]);
        match shop {
            ShopKind::Ucommerce => {
                init.arg("--connection-string").arg(sandbox.ucommerce().connection_string())
            }
            _ => init.args(["--shop-url", sandbox.shop_url().as_str()]),
        };
        if shop == ShopKind::Shopify {
            let (id, secret) = rig.shop().client_credentials();
            init.arg("--client-id").arg(id);
            variables.push(("SHELFSYNC_SHOPIFY__CLIENT_SECRET", secret));
        }
        let guide = String::from_utf8(init.output().await.unwrap().stdout).unwrap();
        assert!(guide.contains("KeyField") && !guide.contains("Fill in"), "{guide}");
        for verb in [&["check"][..], &["sync", "--key", "p1"]] {
            let mut command = shelfsync(rig.dir.path(), verb);
            command.args(["-c", "new/a b.toml"]).envs(variables.clone());
            let output = command.output().await.unwrap();
            assert!(output.status.success(), "{output:?}");
        }
        let again = rig.binary(&["init"]).await;
        assert_eq!(again.status.code(), Some(2));
        let kept = fs::read_to_string(rig.dir.path().join("channel.toml")).unwrap();
        assert_eq!(kept, sandbox.channel_file());
    }
}

#[tokio::test]
async fn no_color_wins_everywhere_and_a_closed_pipe_is_no_error() {
    let rig = start(ShopKind::Shopify).await;
    for (arguments, exit, is_coloured) in [
        (&["--help"][..], 0, true),
        (&["chek"], 2, true),
        (&["plan", "-c", "missing.toml"], 2, true),
        (&["plan", "-c", "channel.toml"], 0, true),
        (&["check", "-c", "channel.toml"], 0, true),
        (&["init"], 0, true),
        (&["--version"], 0, false),
        (&["completions", "bash"], 0, false),
    ] {
        let command = || {
            let _ = fs::remove_file(rig.dir.path().join("shop.toml"));
            shelfsync(rig.dir.path(), arguments)
        };
        for (no_color, expected) in [("", is_coloured), ("1", false)] {
            let variables = [("CLICOLOR_FORCE", "1"), ("NO_COLOR", no_color)];
            let output = command().envs(variables).output().await.unwrap();
            let text = [output.stdout, output.stderr].concat();
            assert!(!text.is_empty());
            assert_eq!(text.contains(&0x1b), expected, "{arguments:?}");
        }
        let closed = || std::io::pipe().unwrap().1;
        let status = command().stdout(closed()).stderr(closed()).status().await.unwrap();
        assert_eq!(status.code(), Some(exit), "{arguments:?}");
    }
}

#[tokio::test]
async fn every_command_takes_shop_toml_unless_it_is_given_another_file() {
    let rig = start(ShopKind::Shopify).await;
    let commands =
        [&["check"][..], &["plan"], &["sync"], &["history", "--key", "p1"], &["undo"], &["export"]];
    for arguments in commands.into_iter().chain([&["run"][..]]) {
        let output = shelfsync(rig.dir.path(), arguments).output().await.unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(said.contains("shop.toml: Cannot read") && said.contains("-c FILE"), "{said}");
        assert_eq!(output.status.code(), Some(2));
    }
    fs::rename(rig.dir.path().join("channel.toml"), rig.dir.path().join("shop.toml")).unwrap();
    for arguments in commands {
        let output = shelfsync(rig.dir.path(), arguments).output().await.unwrap();
        assert!(output.status.success(), "{output:?}");
    }
    assert_eq!(rig.binary(&["plan"]).await.status.code(), Some(2));
}

//! What `--help` ends with. Two spaces separate an example from what it does.

pub(super) const ALL: &str = "\
Examples:
  shelfsync init --shop shopify    Write shop.toml, and list what Perfion needs
  shelfsync check                  See what is still missing
  shelfsync plan                   See what would change
  shelfsync sync --key SKU-1       Sync one product
  shelfsync run                    Keep the shop synced
  shelfsync undo                   See what would reverse the last run
  shelfsync export -o shop.csv     See the channel in a spreadsheet

Exit codes: 0 done, 1 some items failed, 2 bad usage or configuration, 3 the run was stopped.
The channel file is shop.toml, unless -c names another.
SHELFSYNC_<SECTION>__<KEY> overrides a key of the channel file. NO_COLOR turns colours off.";

#[cfg(feature = "sandbox")]
pub(super) const DEMO: &str = "\
Examples:
  shelfsync demo                             With a stand-in Shopify
  shelfsync demo --shop sana                 With Sana's gateway and a stand-in ERP
  shelfsync demo --catalogue products.csv    With your own Shopify product export";

pub(super) const INIT: &str = "\
Examples:
  shelfsync init                             Write shop.toml, for Shopify
  shelfsync init --from products.xlsx        With a spreadsheet instead of Perfion
  shelfsync init --shop ucommerce b2b.toml   Write b2b.toml, for Ucommerce
  shelfsync init dk.toml --perfion-url https://pim.example.com --channel WebDK";

pub(super) const CHECK: &str = "\
Examples:
  shelfsync check                      See what is still missing
  shelfsync check --json               The same, for a program
  shelfsync check --write              Also try writing, and take it all back
  shelfsync check --capture replies    Also save what Perfion answered

Exit codes: 0 ready, warnings or not; 2 something must be corrected; 3 a service is unreachable.";

pub(super) const PLAN: &str = "\
Examples:
  shelfsync plan                     What the next run would do
  shelfsync plan --summary           The same, in one screen
  shelfsync plan --field Price       Only the prices that would change
  shelfsync plan --force             Every difference, also in items that are not due
  shelfsync plan --key SKU-1         Why one product would be synced or not
  shelfsync plan --out plan.jsonl    Save the plan, for `sync --plan`";

pub(super) const SYNC: &str = "\
Examples:
  shelfsync sync                        Sync what is due
  shelfsync sync --key SKU-1 --force    Sync one product, due or not
  shelfsync sync --plan plan.jsonl      Make exactly the changes that were reviewed
  shelfsync sync --allow-removals 40    Approve removals that the guard holds";

pub(super) const UNDO: &str = "\
Examples:
  shelfsync undo                         What would reverse the last run that wrote
  shelfsync undo --run 5f613a87 --yes    Reverse that run";

pub(super) const HISTORY: &str = "\
Examples:
  shelfsync history --key SKU-1    What each run did to one product";

pub(super) const RUN: &str = "\
Examples:
  shelfsync run                Keep the shop synced, until Ctrl-C
  shelfsync run --force        The same, but first compare every item
  shelfsync run -c b2b.toml    With another channel file than shop.toml";

pub(super) const EXPORT: &str = "\
Examples:
  shelfsync export -o shop.csv                     For a spreadsheet
  shelfsync export --key SKU-1                     One product, as JSON
  shelfsync export --language DAN -o danish.xlf    The texts that lack Danish, for a translator";

#[cfg(feature = "sandbox")]
pub(super) const SANDBOX: &str = "\
Examples:
  shelfsync sandbox --dir sandbox                     Then use -c sandbox/channel.toml
  shelfsync sandbox --dir sandbox --shop ucommerce    With a stand-in SQL Server
  shelfsync sandbox --dir sandbox --generate 5000     With 5,000 generated products";

pub(super) const COMPLETIONS: &str = "\
Examples:
  shelfsync completions bash > ~/.local/share/bash-completion/completions/shelfsync
  shelfsync completions zsh > ~/.zfunc/_shelfsync
  shelfsync completions powershell >> $PROFILE";

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use crate::cli::Cli;

    #[test]
    fn every_command_has_examples_that_parse() {
        let top = Cli::command();
        let takes_words =
            |own: &&clap::Command| own.has_subcommands() || own.get_arguments().next().is_some();
        for command in top.get_subcommands().chain([&top]).filter(takes_words) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples = help.lines().filter(|line| line.starts_with("  shelfsync "));
            let examples: Vec<_> = examples.filter_map(|line| line.split("  ").nth(1)).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let words = example.split(' ').take_while(|word| !word.starts_with('>'));
                assert!(Cli::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}

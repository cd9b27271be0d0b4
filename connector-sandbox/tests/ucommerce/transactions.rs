use connector_sandbox::Fault;

use super::*;

fn product(sku: &str) -> String {
    add(&format!("('{sku}', NULL, NULL)"))
}

async fn open_transactions(client: &mut Client) -> String {
    batch(client, "SELECT @@TRANCOUNT").await.unwrap()
}

#[tokio::test]
async fn others_see_only_what_is_committed() {
    let (sandbox, mut client) = next_gen().await;
    let mut other = connect(&sandbox).await;
    client.begin_transaction().await.unwrap();
    client.execute(product("kept"), &[]).await.unwrap();
    assert_eq!((skus(&mut client).await, skus(&mut other).await), ("kept".into(), String::new()));
    client.commit_transaction().await.unwrap();
    client.begin_transaction().await.unwrap();
    client.execute(product("undone"), &[]).await.unwrap();
    client.rollback_transaction().await.unwrap();
    assert_eq!(number(client.commit_transaction().await), 3902);
    batch(&mut client, &format!("BEGIN TRAN {}", product("lost"))).await.unwrap();
    drop(client);
    other.execute(product("later"), &[]).await.unwrap();
    assert_eq!(skus(&mut other).await, "kept;later");
}

#[tokio::test]
async fn xact_abort_decides_what_an_error_undoes() {
    let (_sandbox, mut client) = next_gen().await;
    let work = |a, b| format!("BEGIN TRANSACTION; {0} {0} {1} COMMIT", product(a), product(b));
    let strict = format!("SET XACT_ABORT ON; {}", work("a", "b"));
    assert_eq!(number(call(&mut client, &strict, &[]).await), 2601);
    assert_eq!(open_transactions(&mut client).await, "0");
    // The setting ended with the call.
    assert_eq!(number(batch(&mut client, &work("c", "d")).await), 2601);
    assert_eq!(skus(&mut client).await, "c;d");
}

#[tokio::test]
async fn a_call_may_not_leave_a_transaction_open() {
    let (_sandbox, mut client) = next_gen().await;
    assert_eq!(number(client.execute("BEGIN TRANSACTION", &[]).await), 266);
    assert_eq!(open_transactions(&mut client).await, "1");
}

#[tokio::test]
async fn a_locking_read_keeps_writers_out() {
    let (sandbox, mut client) = next_gen().await;
    let workers = (0..8).map(|_| async {
        let mut client = connect(&sandbox).await;
        client.begin_transaction().await.unwrap();
        let count = "SELECT COUNT(*) FROM uCommerce_Product WITH (UPDLOCK, HOLDLOCK)";
        let count = batch(&mut client, count).await.unwrap();
        client.execute(product(&count), &[]).await.unwrap();
        client.commit_transaction().await.unwrap();
    });
    futures::future::join_all(workers).await;
    assert_eq!(skus(&mut client).await, "0;1;2;3;4;5;6;7");
}

#[tokio::test]
async fn a_fault_on_commit_applies_it_or_not() {
    for (fault, code, expected) in [
        (Fault::Deadlock, Some(1205), ""),
        (Fault::Refuse(503), Some(40501), ""),
        (Fault::SqlError(9002), Some(9002), ""),
        (Fault::DropBefore, None, ""),
        (Fault::DropAfter, None, "a"),
        (Fault::CutOff, None, "a"),
    ] {
        let (sandbox, mut client) = next_gen().await;
        sandbox.shop_faults().next("COMMIT", 1, fault.clone());
        batch(&mut client, &format!("SET XACT_ABORT ON BEGIN TRAN {}", product("a")))
            .await
            .unwrap();
        assert_eq!(client.commit_transaction().await.unwrap_err().code(), code, "{fault:?}");
        if code.is_some() {
            assert_eq!(open_transactions(&mut client).await, "0");
        }
        assert_eq!(skus(&mut connect(&sandbox).await).await, expected, "{fault:?}");
    }
}

#[tokio::test]
async fn a_hung_request_is_applied_and_the_hook_sees_its_parameters() {
    let (sandbox, mut client) = next_gen().await;
    let (sender, mut seen) = tokio::sync::mpsc::unbounded_channel();
    sandbox.shop_faults().hook(move |_, text| drop(sender.send(text.to_owned())));
    sandbox.shop_faults().next("wanted", 1, Fault::HangAfter);
    let sql = add("(@P1, NULL, NULL)");
    tokio::select! {
        outcome = call(&mut client, &sql, &[&"wanted"]) => panic!("answered: {outcome:?}"),
        after = async { seen.recv().await.and(seen.recv().await) } => {
            assert_eq!(after.unwrap(), format!("{sql}\nwanted"));
        }
    }
    assert_eq!(skus(&mut connect(&sandbox).await).await, "wanted");
}

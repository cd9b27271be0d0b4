//! Connection strings as sites have them, and logins that fail.

use connector_core::Shop;

use super::*;

async fn probe(text: String) -> Result<(), String> {
    let shop = Ucommerce::new(UcommerceOptions::new(text)).map_err(|error| error.to_string())?;
    shop.probe().await.map_err(|error| error.to_string())
}

#[tokio::test]
async fn a_connection_string_means_what_it_does_in_ado_net() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let fill = |text: &str| {
        let login = format!("Initial Catalog=Ucommerce;UID=shelfsync;PWD={}", site.db().password());
        text.replace("PORT", &site.db().address().port().to_string()).replace("LOGIN", &login)
    };
    let mut failures = Vec::new();
    for text in [
        "Server=127.0.0.1,PORT;LOGIN;Encrypt=false",
        "Server=127.0.0.1,PORT;LOGIN;Encrypt=Optional",
        "Server=127.0.0.1,PORT;LOGIN;Encrypt=Mandatory;Trust Server Certificate=True",
        "Address=127.0.0.1,PORT;LOGIN;TrustServerCertificate=yes",
        "Network Address=TCP:127.0.0.1, PORT;LOGIN;Encrypt=no;",
        r"Data Source=127.0.0.1\SQLEXPRESS,PORT;LOGIN;Encrypt=False",
        r"Server=.\\SQLEXPRESS,PORT;LOGIN;Encrypt=False;Authentication=Sql Password",
        "Server=(local),PORT;LOGIN;Encrypt=False;Integrated Security=False;App=Bøger;\r\n  \
         MultipleActiveResultSets=True;Persist Security Info=True;Connect Timeout=30",
        r#"<add name="shop" connectionString="Server=localhost,PORT;LOGIN;Encrypt=&quot;no&quot;" />"#,
    ] {
        failures.extend(probe(fill(text)).await.err().map(|error| format!("{text}: {error}")));
    }
    assert_eq!(failures, [""; 0]);
    for (text, parts) in [
        ("Server=127.0.0.1,PORT;LOGIN", ["TrustServerCertificate", "ucommerce.ca_file"]),
        ("Server=127.0.0.1,PORT;LOGIN;Encrypt=Mandatory", ["TrustServerCertificate", "ca_file"]),
        (
            "Server=127.0.0.1,PORT;LOGIN;Encrypt=no;Authentication=Active Directory Password",
            ["Authentication=Active Directory Password", "SQL login"],
        ),
    ] {
        let error = probe(fill(text)).await.unwrap_err();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
        assert!(!error.contains("::") && !error.contains(site.db().password()), "{error}");
    }
}

#[tokio::test]
async fn a_login_that_meets_a_passing_error_is_tried_again() {
    let site = Site::small(UcommerceSchema::Classic).await;
    for number in [4060, 4221, 40613, 42108] {
        site.db().refuse_logins(1, number);
        site.sync().await.ok();
    }
    site.db().refuse_logins(100, 4060);
    assert_says(
        site.sync().await.summary.stopped.as_ref(),
        "Check the connection string's database",
    );
}

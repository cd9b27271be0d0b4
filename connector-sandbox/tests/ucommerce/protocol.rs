use rust_decimal::Decimal;
use tiberius::time::{Date, DateTime, DateTime2, DateTimeOffset, Time};
use tiberius::{AuthMethod, EncryptionLevel, Uuid};

use super::*;

struct Raw(ColumnData<'static>);

impl ToSql for Raw {
    fn to_sql(&self) -> ColumnData<'_> {
        self.0.clone()
    }
}

#[tokio::test]
async fn a_login_needs_the_password_and_a_trusted_certificate() {
    let (sandbox, _) = next_gen().await;
    let shop = sandbox.ucommerce();
    let strict = shop.connection_string().replace("Certificate=true", "Certificate=false");
    let strict = Config::from_ado_string(&strict).unwrap();
    assert!(log_in(strict.clone()).await.is_err());

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ca.pem");
    std::fs::write(&path, shop.certificate_pem()).unwrap();
    let mut config = strict;
    config.trust_cert_ca(path.display());
    for level in [EncryptionLevel::Required, EncryptionLevel::Off, EncryptionLevel::NotSupported] {
        config.encryption(level);
        let mut client = log_in(config.clone()).await.unwrap();
        assert_eq!(batch(&mut client, "SELECT DB_NAME()").await.unwrap(), "Ucommerce");
    }
    config.database("Other");
    assert_eq!(number(log_in(config.clone()).await), 4060);
    config.authentication(AuthMethod::sql_server("shelfsync", "wrong"));
    assert_eq!(number(log_in(config).await), 18456);
}

#[tokio::test]
async fn every_kind_of_parameter_comes_back_as_it_went() {
    let (_sandbox, mut client) = next_gen().await;
    let moment = DateTime2::new(Date::new(739_000), Time::new(123_456_789_012, 7));
    let values = [
        ColumnData::U8(Some(200)),
        ColumnData::I16(Some(-2)),
        ColumnData::I32(Some(i32::MIN)),
        ColumnData::I32(None),
        ColumnData::I64(Some(i64::MAX)),
        ColumnData::F64(Some(-0.1)),
        ColumnData::Bit(Some(true)),
        ColumnData::Guid(Some(Uuid::from_u128(0x0011_2233_4455_6677_8899_aabb_ccdd_eeff))),
        ColumnData::String(Some("".into())),
        ColumnData::String(Some("it's 😀 ".repeat(3000).into())),
        ColumnData::String(None),
        ColumnData::Binary(Some(vec![0, 255].into())),
        ColumnData::Numeric(Some(tiberius::numeric::Numeric::new_with_scale(-5, 3))),
        ColumnData::Numeric(None),
        ColumnData::DateTime(Some(DateTime::new(45_000, 1001))),
        ColumnData::DateTime2(Some(moment)),
        ColumnData::DateTimeOffset(Some(DateTimeOffset::new(moment, 0))),
    ];
    for value in values {
        let sent = Raw(value);
        let row = client.query("SELECT @P1", &[&sent]).await.unwrap().into_row().await.unwrap();
        assert_eq!(Vec::from_iter(row.unwrap()), [sent.0]);
    }
}

#[tokio::test]
async fn money_is_exact_and_is_returned_as_money() {
    let (sandbox, mut client) = next_gen().await;
    let insert = "INSERT uCommerce_Price (Amount, PriceGroupId, CreatedBy, ModifiedBy)
                  VALUES (@P1, 1, 'a', 'a'), (9.99995, 1, 'a', 'a')";
    let large: Decimal = "922337203685477.5807".parse().unwrap();
    assert_eq!(client.execute(insert, &[&large]).await.unwrap().total(), 2);
    assert_eq!(number(client.execute(insert, &[&(large + Decimal::ONE)]).await), 8115);
    let select = "SELECT Amount, CAST(Amount AS decimal(19,4)) AS Exact, CreatedOn, Guid
                  FROM uCommerce_Price WHERE Amount > 9 ORDER BY Amount";
    let rows = client.simple_query(select).await.unwrap().into_first_result().await.unwrap();
    assert_eq!(rows[0].get("Amount"), Some(10.0_f64));
    assert_eq!(rows[1].get("Exact"), Some(large));
    assert!(matches!(rows[0].cells().nth(2).unwrap().1, ColumnData::DateTimeOffset(Some(_))));
    assert_ne!(rows[0].get::<Uuid, _>("Guid"), rows[1].get("Guid"));
    let stored = sandbox.ucommerce().query("SELECT Amount FROM uCommerce_Price").unwrap();
    assert_eq!(stored[1]["Amount"], "10.0000");
}

#[tokio::test]
async fn parameters_and_rows_are_limited() {
    let (_sandbox, mut client) = next_gen().await;
    let values: Vec<&dyn ToSql> = vec![&7; 2099];
    assert_eq!(call(&mut client, "SELECT @P2098", &values[1..]).await.unwrap(), "7");
    assert_eq!(number(call(&mut client, "SELECT @P1", &values).await), 8003);
    let insert = |rows| {
        format!(
            "INSERT uCommerce_ProductRelationType (Name) VALUES {}",
            vec!["('a')"; rows].join(",")
        )
    };
    assert_eq!(client.execute(insert(1000), &[]).await.unwrap().total(), 1000);
    assert_eq!(number(client.execute(insert(1001), &[]).await), 10738);
}

#[tokio::test]
async fn a_connection_survives_an_attention_and_ends_with_the_sandbox() {
    let (sandbox, mut client) = next_gen().await;
    client.cancel_query().await.unwrap();
    assert_eq!(batch(&mut client, "SELECT 1").await.unwrap(), "1");
    let file = sandbox.ucommerce().database().to_owned();
    drop(sandbox);
    assert!(!file.exists());
    while batch(&mut client, "SELECT 1").await.is_ok() {}
}

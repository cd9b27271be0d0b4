//! The output kinds KeyField and Field, and wild cards.

use super::*;
use crate::mapping::lcid_of;

/// What Sana gets of these fields, which must be the same for each entity.
async fn fields_of_each_entity(mapped: &[&str], fields: Vec<Field>) -> String {
    let entities = [Entity::Category, Entity::Product, Entity::Variant];
    let mappings =
        entities.map(|entity| mapped.iter().map(move |to| (entity, *to, OutputKind::Field)));
    let rig = Rig::new(&mappings.into_iter().flatten().collect::<Vec<_>>());
    rig.source.save(Kind::Category, item("c", fields.clone()));
    let mut product = item("p", fields.clone());
    product.variants.push(item("v", fields));
    rig.sync([product]).await;

    let own = rig.enriched("").await;
    let variant = |more: &str| {
        format!("<Variants><Variant>{}{more}</Variant></Variants>", written(&[("Id", "v")]))
    };
    assert_eq!(rig.enriched(&variant("")).await, variant(&own) + &own);
    let head = written(&[("Id", "c"), ("ParentId", "")]);
    assert_eq!(
        rig.result("GetProductCategories", "", "").await,
        format!("<TotalCount>1</TotalCount><ProductCategory>{head}{own}</ProductCategory>")
    );
    own
}

#[tokio::test]
async fn the_key_is_the_id_of_each_entity_and_no_field() {
    assert_eq!(fields_of_each_entity(&["Id"], vec![field("Id", "other")]).await, "");
}

#[tokio::test]
async fn the_key_is_found_in_the_case_that_the_erp_has() {
    let rig = Rig::new(&[]);
    rig.sync([item("Lamp-ø", [field("Title", "Lamp")])]).await;
    let erp = format!("<Product>{}</Product>", written(&[("Id", "LAMP-Ø")]));
    let both = written(&[("Id", "LAMP-Ø"), ("Title", "Lamp")]);
    assert_eq!(rig.result("GetProducts", "", &erp).await, format!("<Product>{both}</Product>"));
}

#[tokio::test]
async fn known_names_stay_bare_and_others_get_the_prefix() {
    let fields = vec![field("title", "T"), field("Description", "D"), field("Brand", "B")];
    assert_eq!(
        fields_of_each_entity(&["title", "Description", "Brand"], fields).await,
        written(&[("Title", "T"), ("Description", "D"), ("Perfion__Brand", "B")])
    );
}

#[tokio::test]
async fn attributes_literals_and_expressions_arrive_as_the_source_resolved_them() {
    let fields = vec![field("UniqueId", "41"), field("Visible", "1"), field("List", "<li>A</li>")];
    assert_eq!(
        fields_of_each_entity(&["UniqueId", "Visible", "List"], fields).await,
        written(&[
            ("Perfion__UniqueId", "41"),
            ("Visible", "1"),
            ("Perfion__List", "&lt;li&gt;A&lt;/li&gt;")
        ])
    );
}

#[tokio::test]
async fn the_xml_of_get_all_stays_text() {
    let fields = vec![field("All", "<Data a=\"1\">&amp;]]>\u{1}</Data>")];
    let escaped = "&lt;Data a=&quot;1&quot;&gt;&amp;amp;]]&gt;\u{fffd}&lt;/Data&gt;";
    assert_eq!(
        fields_of_each_entity(&["All"], fields).await,
        written(&[("Perfion__All", escaped)])
    );
}

#[tokio::test]
async fn multiple_values_are_joined_by_cr_lf() {
    let rooms = Field::new("Rooms", ["Office", "", "Hall"].map(String::from).into());
    assert_eq!(
        fields_of_each_entity(&["Rooms"], vec![rooms]).await,
        written(&[("Perfion__Rooms", "Office&#xD;&#xA;Hall")])
    );
}

#[tokio::test]
async fn other_languages_carry_their_lcid() {
    let fields = vec![
        localised("Title", "de-DE", "Lampe"),
        localised("Title", "en-US", "Lamp"),
        localised("Title", "xx-YY", "?"),
        localised("Finish", "da-DK", "Mat"),
    ];
    assert_eq!(
        fields_of_each_entity(&["Title", "Finish"], fields).await,
        written(&[("Title_1031", "Lampe"), ("Title", "Lamp"), ("Perfion__Finish_1030", "Mat")])
    );
}

#[tokio::test]
async fn the_default_culture_and_the_pattern_can_be_set() {
    let rig = Rig::with(&[], |options| {
        options.default_culture = Some("de-de".into());
        options.localised_name = "{lcid}_{name}".into();
    });
    let titles = [localised("Title", "en-US", "Lamp"), localised("Title", "de-DE", "Lampe")];
    rig.sync([item("p", titles)]).await;
    assert_eq!(rig.enriched("").await, written(&[("1033_Title", "Lamp"), ("Title", "Lampe")]));
}

#[test]
fn cultures_have_windows_numbers() {
    let cultures = ["NL-nl", "zh-CN", "sr-latn-rs", "es-419", "en-DK", "", "é"];
    let numbers = [Some(1043), Some(2052), Some(9242), Some(22538), None, None, None];
    assert_eq!(cultures.map(lcid_of), numbers);
}

#[tokio::test]
async fn fields_do_not_merge() {
    let fields = vec![field("Brand", "first"), field("brand", "second")];
    let got = fields_of_each_entity(&["Brand", "brand"], fields).await;
    assert_eq!(got, written(&[("Perfion__Brand", "first")]));
    let rig = Rig::new(&[(Entity::Product, "Brand", OutputKind::Field); 2]);
    assert!(rig.warnings().await.contains("fields do not merge"));
}

#[tokio::test]
async fn a_wild_card_gives_each_feature_under_its_own_name() {
    let sizes = Field::new("Sizes", vec!["S".into(), "M".into()]);
    let fields = vec![sizes, localised("Care", "de-DE", "Kalt"), field("SyncProduct", "true")];
    assert_eq!(
        fields_of_each_entity(&["*"], fields).await,
        written(&[("Perfion__Sizes", "S&#xD;&#xA;M"), ("Perfion__Care_1031", "Kalt")])
    );
}

#[tokio::test]
async fn attribute_mappings_decorate_the_field_unless_xml_forbids_it() {
    let mut watts = field("Watts", "7.5");
    watts.attributes = attributes(&[("unit", "\"W"), ("Value", "x"), ("a b", "x"), ("UNIT", "x")]);
    assert_eq!(
        fields_of_each_entity(&["Watts"], vec![watts]).await,
        r#"<field name="Perfion__Watts" value="7.5" unit="&quot;W"/>"#
    );
}

#[tokio::test]
async fn our_value_replaces_the_erps_and_the_rest_stays_as_written() {
    let rig = Rig::new(&[]);
    rig.sync([item("p", [field("Title", "Ours"), field("Description", " ")])]).await;
    let kept = "\r\n <field value='&#65;' name='Description' /><!-- é --><Stock><a/></Stock>";
    let erp = written(&[("Title", "Theirs")]) + kept;
    assert_eq!(rig.enriched(&erp).await, kept.to_owned() + &written(&[("Title", "Ours")]));
}

#[tokio::test]
async fn errors_unknown_products_and_unreadable_replies_pass() {
    let rig = Rig::new(&[]);
    let error = response(&format!("<Error>No</Error><Product>{ERP_ID}</Product>"));
    assert_eq!(rig.ask("GetProducts", "", &error).await.unwrap(), None, "before any sync");
    rig.sync([item("p", [field("Title", "Ours")])]).await;
    let known = response(&format!("<Product>{ERP_ID}</Product>"));
    let (unknown, with_dtd) = (known.replace("\"p\"", "\"q\""), format!("<!DOCTYPE a>{known}"));
    let cut_off = (0..known.len()).map(|end| &known[..end]);
    for reply in [&*error, &unknown, &with_dtd, &"<a>".repeat(100_000)].into_iter().chain(cut_off) {
        assert_eq!(rig.ask("GetProducts", "", reply).await.unwrap(), None);
    }
    let marked = rig.ask("GetProducts", "", &format!("\u{feff}{known}")).await.unwrap().unwrap();
    assert!(marked.starts_with("\u{feff}<Response>") && marked.contains("Ours"));
}

#[tokio::test]
async fn the_field_list_has_mapped_fields_and_those_that_wild_cards_still_give() {
    let mapped = ["Title", "Watts", "*"].map(|to| (Entity::Product, to, OutputKind::Field));
    let rig = Rig::new(&mapped);
    rig.source.configure(|channel| channel.mappings[4].data_type = Some("Number".into()));
    rig.sync([item("p", [field("Gone", "x")])]).await;
    rig.sync([item("p", [localised("Care", "de-DE", "Kalt")])]).await;
    let definition = |name, caption, kind| {
        let fields = written(&[("Name", name), ("Caption", caption), ("Type", kind)]);
        format!("<Field>{fields}</Field>")
    };
    let erp = definition("Title", "Name", "String");
    let ours = definition("Perfion__Care", "Care", "String")
        + &definition("Perfion__Watts", "Watts", "Decimal");
    let table = "<Table>Product</Table>";
    assert_eq!(rig.result("GetEntityFields", table, &erp).await, erp.clone() + &ours);
    let other = rig.ask("GetEntityFields", "<Table>Customer</Table>", &response(&erp)).await;
    assert_eq!(other.unwrap(), None);
    let empty = rig.ask("GetEntityFields", table, "<Response><Result /></Response>").await;
    let all = ours + &definition("Title", "Title", "String");
    assert_eq!(empty.unwrap().unwrap(), format!("<Response><Result >{all}</Result></Response>"));
}

#[tokio::test]
async fn values_can_be_given_in_the_erps_form() {
    let rig = Rig::with(&[], |options| {
        (options.true_text, options.false_text) = (Some("Yes".into()), Some("No".into()));
        (options.date_format, options.decimal_separator) = (Some("%d.%m.%y".into()), Some(','));
    });
    let rows = [
        ("Wool", "Boolean", "true", "Yes"),
        ("Odd", "Boolean", "perhaps", "perhaps"),
        ("Since", "Date", "2026-03-01T00:00:00", "01.03.26"),
        ("Depth", "Number", "0.35", "0,35"),
        ("Code", "String", "1.5", "1.5"),
    ];
    rig.source.configure(|channel| {
        for (name, data_type, ..) in rows {
            let mut mapping = Mapping::new(Entity::Product, name, name, OutputKind::Field);
            mapping.data_type = Some(data_type.into());
            channel.mappings.push(mapping);
        }
    });
    let fields = rows.map(|(name, _, value, _)| field(name, value));
    rig.sync([item("p", fields.into_iter().chain([field("Visible", "0")]))]).await;
    let expected = rows.map(|(name, .., value)| written(&[(&format!("Perfion__{name}"), value)]));
    assert_eq!(rig.enriched("").await, expected.concat() + &written(&[("Visible", "No")]));
}

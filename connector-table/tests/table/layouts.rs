//! The sets of column names.

use connector_table::{Error, Layout};

use super::*;

#[test]
fn the_template_is_read_whole() {
    let catalogue = open(
        "Title,URL handle,Description,Product category,Type,SKU,Option1 name,Option1 value,Price,\
         Inventory tracker,Inventory quantity,Continue selling when out of stock,\
         Weight value (grams),Weight unit for display,Product image URL,Google Shopping / MPN\n\
         Hook,hook,Steel,Jewelry > Parts,Ear hook,H-S,Size,S,10,shopify,5,TRUE,3,kg,https://i.example/h.jpg,\n\
         Hoop,hoop,,Uncategorized,Ear Hook,H-1,,,8,,2,DENY,9,g,,\n",
    );
    let [hook, hoop] = &products(&catalogue)[..] else { panic!("not two products") };
    let names =
        ["Sku", "Size", "Price", "Tracked", "Quantity", "InventoryPolicy", "Weight", "WeightUnit"];
    assert_eq!(
        names.map(|name| hook.variants[0].text(name).unwrap()),
        ["H-S", "S", "10", "true", "5", "continue", "3", "Grams"]
    );
    assert_eq!((hook.text("BodyHtml"), hoop.variants[0].text("Price")), (Some("Steel"), Some("8")));
    assert_eq!(texts(hook, "Images"), ["https://i.example/h.jpg"]);
    assert_eq!(catalogue.category_count(), 1);
    assert_eq!([&hook.categories[..], &hoop.categories[..]], [["Ear hook"]; 2]);
    assert_eq!(hook.text("Category"), Some("Jewelry > Parts"));
    assert_eq!(unused(&catalogue), ["Weight unit for display"]);
    let price = &catalogue.columns()[8];
    assert_eq!((&*price.letters, price.reading.as_deref()), ("I", Some("the variant's Price")));
}

#[test]
fn matrixify_has_typed_metafields_and_repeats_a_product_on_each_row() {
    let catalogue = open(
        "ID,Handle,Command,Title,Option1 Name,Option1 Value,Variant Weight,Variant Weight Unit,Image Src,\
         Metafield: custom.material [list.single_line_text_field],Metafield: title_tag [string],\
         Variant Metafield: custom.colour [list.color],Metafield: custom.look [page_reference]\n\
         7,cap,MERGE,Cap,Size,S,0.2,kg,https://i.example/a;https://i.example/b,\"[\"\"Wool\"\",\"\"Silk\"\"]\",Caps,#000000; #ffffff,plain\n\
         7,cap,MERGE,Cap,Size,M,0.3,kg,https://i.example/a,,,,\n\
         8,hat,DELETE,Hat,Size,M,0.3,kg,,,,,\n",
    );
    let [cap, hat] = &products(&catalogue)[..] else { panic!("not two products") };
    assert_eq!((cap.variants.len(), cap.errors.len(), cap.warnings.len()), (2, 0, 0));
    assert_eq!(
        texts(cap, "Metafield|custom|material|list.single_line_text_field"),
        ["Wool", "Silk"]
    );
    assert_eq!(cap.text("Metafield|global|title_tag"), Some("Caps"));
    assert_eq!(
        texts(&cap.variants[0], "Metafield|custom|colour|list.color"),
        ["#000000", "#ffffff"]
    );
    assert_eq!(
        ["Weight", "WeightUnit"].map(|name| cap.variants[1].text(name)),
        [Some("0.3"), Some("kg")]
    );
    assert_eq!(texts(cap, "Images"), ["https://i.example/a", "https://i.example/b"]);
    assert_says(&hat.errors.concat(), &["Row 4", "Command", "DELETE"]);
    assert_eq!(unused(&catalogue), ["ID", "Metafield: custom.look [page_reference]"]);
}

#[test]
fn a_column_with_a_culture_is_a_translation() {
    let catalogue =
        open("Handle,Title,Title (DA-dk),Price,Price (de),Vendor (old)\na,Lamp,Lampe,5,6,X\n");
    let product = catalogue.product(0).unwrap();
    let titles = product.values.iter().filter(|value| value.name == "Title");
    let titles = Vec::from_iter(titles.map(|own| (own.culture.as_deref(), own.texts[0].as_str())));
    assert_eq!(titles, [(None, "Lamp"), (Some("da-DK"), "Lampe")]);
    assert_eq!(catalogue.cultures(), ["da-DK"]);
    assert_eq!(unused(&catalogue), ["Price (de)", "Vendor (old)"]);
}

#[test]
fn rows_of_one_product_are_never_dropped_in_silence() {
    let products = products(&open(
        "Handle,Title,Option1 Name,Option1 Value,SKU\na,,,M,A-M\nb,B,,,B-1\na,A,Size,S,A-S\nb,Other,,,B-2\nc,C,,L,\n",
    ));
    assert_eq!(
        (products[0].text("Title"), &products[0].variants[0].options[..]),
        (Some("A"), &["M".to_owned()][..])
    );
    assert_eq!((products[0].errors.len(), products[1].variants.len()), (0, 2));
    assert_says(&products[1].warnings.concat(), &["Row 5", "Other", "row 3"]);
    assert_says(&products[2].errors.concat(), &["Row 6", "no name"]);
}

#[test]
fn two_columns_for_one_field_are_refused() {
    assert_says(&refusal("Handle,Price,price\na,1,2\n"), &["column B (Price)", "column C (price)"]);
}

const STOCK_LIST: &str = "Stock list\nModel;Item no.;Name;Name (de-DE);Colour;Net;Group;Photo;Shelf\n\
                          10;10-R;Lamp;Leuchte;Red;12,50;Lamps | Sale;https://i.example/r;A1\n\
                          10;10-B;Lamp;;Blue;1.299;Lamps;https://i.example/b;A2\n\
                          11;11;Bulb;;;3;;;B1\n";

fn name_columns(options: &mut Options) {
    (options.key, options.variant_key) = (Some("model".into()), Some("Item no".into()));
    let table = [
        ("Item no.", "Sku"),
        ("Name", "Title"),
        ("Colour", "Option.Colour"),
        ("Net", "Price"),
        ("Group", "Collections"),
        ("Photo", "Images"),
    ];
    options.columns = table.map(|(heading, name)| (heading.into(), name.into())).into();
}

#[test]
fn any_sheet_is_read_through_a_table_of_columns() {
    let catalogue = open_with(STOCK_LIST, name_columns);
    let [lamp, bulb] = &products(&catalogue)[..] else { panic!("not two products") };
    assert_eq!((catalogue.layout(), catalogue.cultures()), (Layout::Custom, vec!["de-DE"]));
    assert_eq!(
        [lamp.text("Title"), lamp.text("Options"), bulb.text("Options")],
        [Some("Lamp"), Some("Colour"), None]
    );
    let blue = &lamp.variants[1];
    assert_eq!(
        (&*blue.key, blue.row, blue.text("Colour"), blue.text("Price")),
        ("10-B", 4, Some("Blue"), Some("1299"))
    );
    assert_eq!(lamp.categories, ["Lamps", "Sale"]);
    assert_eq!((texts(lamp, "Images").len(), bulb.variants.len()), (2, 1));
    assert_eq!(unused(&catalogue), ["Shelf"]);
}

#[test]
fn a_sheet_that_does_not_fit_tells_its_headings() {
    let error = Catalogue::from_bytes(STOCK_LIST.as_bytes(), &Options::default()).unwrap_err();
    assert!(
        matches!(&error, Error::NoHeader { headings, .. } if headings[..2] == ["Model", "Item no."])
    );
    assert_says(
        &refusal_with(STOCK_LIST.replace("Net", "Gross"), name_columns),
        &["\"Net\"", "Gross"],
    );
}

#[test]
fn an_export_has_a_row_for_each_category_product_and_variant() {
    let export = "_kind,_key,_parent,_categories,_status,Title,Images,Images@AltText,Price\n\
                  category,all,,,ready,All,,,\ncategory,tops,all,,ready,Tops,,,\n\
                  variant,s1,shirt,,ready,,,,1.250\n\
                  product,shirt,,\"tops\nall\",ready,'-50%,\"a\nb\",\"\nBack\",\n\
                  product,cap,,,failed,Cap,,,\n";
    let catalogue = open(export);
    let [shirt, cap] = &products(&catalogue)[..] else { panic!("not two products") };
    assert_eq!(catalogue.category(1).unwrap().parent.as_deref(), Some("all"));
    assert_eq!(
        (shirt.text("Title"), shirt.variants[0].text("Price")),
        (Some("-50%"), Some("1.250"))
    );
    assert_eq!(
        [&shirt.categories[..], texts(shirt, "Images@AltText")],
        [["tops", "all"], ["", "Back"]]
    );
    assert_says(&cap.errors.concat(), &["Row 6", "_status", "failed"]);
    assert_says(&refusal(export.replace("s1,shirt", "s1,skirt")), &["row 4", "skirt"]);
}

#[test]
fn markets_links_and_videos_are_read_from_their_columns() {
    let catalogue = open(
        "Handle,Title,Option1 Name,Option1 Value,Option2 Name,Option2 Value,Option2 Linked To,\
         Price / B2B (EU),Compare At Price / B2B (EU),Videos,Metafield: custom.look [list.metaobject_reference]\n\
         cap,Cap,,,Color,red,product.metafields.shopify.color-pattern,\"9,5\",12,https://v.example/a.mp4,look.plain\n\
         cap,,,,,black,,10,,https://v.example/b.mp4; https://v.example/a.mp4,\n",
    );
    let [cap] = &products(&catalogue)[..] else { panic!("not one product") };
    assert_eq!(
        ["Price|B2B (EU)", "CompareAtPrice|B2B (EU)"].map(|name| cap.variants[0].text(name)),
        [Some("9.5"), Some("12")]
    );
    assert_eq!(
        ["Option1LinkedTo", "Option2LinkedTo", "Metafield|custom|look"].map(|name| cap.text(name)),
        [Some("product.metafields.shopify.color-pattern"), None, Some("look.plain")]
    );
    assert_eq!(texts(cap, "Videos"), ["https://v.example/a.mp4", "https://v.example/b.mp4"]);
    assert_eq!((cap.warnings.len(), unused(&catalogue).len()), (0, 0));
}

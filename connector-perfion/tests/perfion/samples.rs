//! What we send, against a real server's WSDL in the folder that `PERFION_SAMPLES_DIR` names.

use connector_core::Source;

use crate::server::{Server, between, version};

#[tokio::test]
#[ignore = "needs PERFION_SAMPLES_DIR"]
async fn action_namespace_and_elements_agree_with_the_wsdl() {
    let folder = std::path::PathBuf::from(std::env::var_os("PERFION_SAMPLES_DIR").unwrap());
    let wsdl = std::fs::read_to_string(folder.join("GetData.wsdl")).unwrap();
    let namespace = between(&wsdl, "targetNamespace=\"", "\"");
    let binding = between(&wsdl, "<wsdl:binding name=\"GetDataSoap\"", "</wsdl:binding>");
    let operation = between(binding, "<wsdl:operation name=\"ExecuteQuery\"", "</wsdl:operation>");
    let [(input, query), (output, result)] = ["In", "Out"].map(|direction| {
        let message = format!("<wsdl:message name=\"ExecuteQuerySoap{direction}\"");
        let element = between(between(&wsdl, &message, "</wsdl:message>"), "element=\"tns:", "\"");
        let schema = between(&wsdl, &format!("<s:element name=\"{element}\">"), "</s:sequence>");
        (element, between(schema, "name=\"", "\""))
    });

    let server = Server::start().await;
    let inner = quick_xml::escape::escape(version());
    let reply = format!("<{output} xmlns=\"{namespace}\"><{result}>{inner}</{result}></{output}>");
    let source = server.reply(200, crate::server::soap(&reply)).source();
    assert_eq!(source.probe().await.unwrap(), "5.2.0");

    let seen = server.seen().remove(0);
    let action = format!("\"{}\"", between(operation, "soapAction=\"", "\""));
    assert_eq!(seen.header("soapaction"), Some(action.as_str()));
    assert_eq!(
        between(&seen.body, "<soap:Body>", "</soap:Body>"),
        format!(
            "<{input} xmlns=\"{namespace}\"><{query}>&lt;Execute method=&quot;GetVersion&quot;&gt;\
             &lt;/Execute&gt;</{query}></{input}>"
        )
    );
}

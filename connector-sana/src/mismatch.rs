//! The ways in which Sana's or the ERP's XML can differ from what we assume. Each names its remedy,
//! and quotes nothing but the names of elements.

#[derive(Debug, thiserror::Error)]
pub(crate) enum Mismatch {
    #[error(
        "Sana's calls are not in UTF-8 or UTF-16, plain or gzipped, so they are relayed as they \
         are. Let Sana use one of those."
    )]
    RequestEncoding,
    #[error(
        "Sana's calls have no SOAP part with XML as text, so they are relayed as they are. Set \
         sana.names.soap_request to one of: {0}."
    )]
    RequestEnvelope(String),
    #[error(
        "Sana's calls name no operation, so they are relayed as they are. Set \
         sana.names.operation to one of: {0}."
    )]
    RequestWrapper(String),
    #[error(
        "Sana's calls for fields name no table, so ours are not added. Set sana.names.table to \
         one of: {0}."
    )]
    NoTable(String),
    #[error(
        "Sana sends the parameter {0}, which the gateway ignores. If it chooses products, a page \
         or a file, put its name in [sana.names]."
    )]
    UnknownParameter(String),
    #[error(
        "The ERP's replies are not in UTF-8 or UTF-16, plain or gzipped, or unpack to more than \
         sana.max_reply_mb. They are not enriched."
    )]
    ReplyEncoding,
    #[error(
        "The ERP's replies have no SOAP part with XML as text, so they are not enriched. Set \
         sana.names.soap_response to one of: {0}."
    )]
    ReplyEnvelope(String),
    #[error(
        "The ERP's replies have neither a result nor an error, so they are not enriched. Set \
         sana.names.result or sana.names.error to one of: {0}."
    )]
    ReplyWrapper(String),
    #[error(
        "A reply of the ERP has an error as well as a result, so it is not enriched. If that \
         element comes with sound replies too, set sana.names.error to another name."
    )]
    ErrorWithResult,
    #[error(
        "The ERP's list has no products that the gateway knows as such, so it is not enriched. \
         Set sana.names.product to one of: {0}."
    )]
    NoProducts(String),
    #[error(
        "The ERP's list has no fields that the gateway knows as such, so ours are not added. Set \
         sana.names.entity_field to one of: {0}."
    )]
    NoFields(String),
    #[error(
        "The ERP's products have no id, so they are not enriched. Set sana.names.id to one of \
         their fields: {0}."
    )]
    NoIds(String),
    #[error(
        "None of the ERP's last {0} products is in the snapshot. If the channel has them, map \
         the ERP's product number as the KeyField."
    )]
    NoMatch(usize),
    #[error(
        "None of the variants that the channel has for a product is among the ERP's. If that is \
         so for all, check the variants' KeyField, sana.names.variants and sana.names.variant."
    )]
    NoVariants,
    #[error(
        "The ERP answers the check of a login with HTTP {0}, so Sana gets no products. If it \
         wants a parameter in every call, add that to sana.names.context_parameters."
    )]
    ProbeRefused(u16),
    #[error(
        "The ERP does not refuse a call that has no login, so its logins prove nothing. Let Sana \
         send sana.token."
    )]
    ErpNeedsNoLogin,
    #[error("A Windows login cannot cross the relay. Let the ERP and Sana use Basic or OAuth.")]
    WindowsLogin,
    #[error(
        "The call's address names another company than sana.erp_url, so it is refused. Give each \
         company its own gateway, or correct the address. To relay such calls all the same, set \
         sana.any_path."
    )]
    OtherCompany,
    #[error(
        "The call's address names another tenant than sana.erp_url, so it is refused. If it is the \
         right one, add ?tenant= with its name to sana.erp_url. To relay such calls all the same, \
         set sana.any_path."
    )]
    OtherTenant,
    #[error(
        "A call's address names a company or server instance that sana.erp_url does not. It is \
         relayed to sana.erp_url all the same. Make the two addresses agree, or set sana.any_path."
    )]
    OtherAddress,
}

/// The first few distinct names, for a message.
pub(crate) fn some_of<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names = names.into_iter().filter(|name| is_short_name(name));
    let mut names = crate::mapping::distinct(names);
    names.truncate(12);
    if names.is_empty() { "(none was found)".to_owned() } else { names.join(", ") }
}

/// Whether a caller's text is safe to log.
pub(crate) fn is_short_name(text: &str) -> bool {
    text.len() <= 60 && crate::xml::is_name(text)
}

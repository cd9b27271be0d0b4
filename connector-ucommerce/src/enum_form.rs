//! Whether this database holds an enum's choice by its value or by its `Guid`.
//!
//! Classic's storefront shows only values. What Next Gen expects is not documented, so the rows
//! that its back office has written decide.

use connector_core::{Entity, Result};
use uuid::Uuid;

use crate::EnumStorage;
use crate::setup::Setup;
use crate::sql::tables::*;
use crate::sql::{AUTHOR, Database, Filter, Row, Schema};

/// The form to write, and the reason for it.
pub(crate) struct EnumForm {
    /// Never [`EnumStorage::Auto`].
    pub(crate) storage: EnumStorage,
    pub(crate) reason: Reason,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reason {
    Setting,
    Classic,
    /// This many of the rows that others wrote have that form, of that many that were read.
    Rows(usize, usize),
    /// No row of anyone else's shows it.
    Guess,
}

impl EnumForm {
    pub(crate) async fn find(
        setting: EnumStorage,
        database: &Database,
        schema: &Schema,
        setup: &Setup,
    ) -> Result<Self> {
        let (storage, reason) = match setting {
            EnumStorage::Guid | EnumStorage::Value => (setting, Reason::Setting),
            EnumStorage::Auto if schema.is_classic() => (EnumStorage::Value, Reason::Classic),
            EnumStorage::Auto if !setup.has_enums() => (EnumStorage::Guid, Reason::Guess),
            EnumStorage::Auto => from_rows(database, setup).await?,
        };
        Ok(Self { storage, reason })
    }
}

async fn from_rows(database: &Database, setup: &Setup) -> Result<(EnumStorage, Reason)> {
    let ours = Filter::one_of("ModifiedBy", [AUTHOR]);
    let [guids, values] = count(database, setup, Filter::Not(Box::new(ours.clone()))).await?;
    Ok(match (guids, values) {
        // The rows that once decided may all be ours by now. Only such a decision writes values.
        (0, 0) => match count(database, setup, ours).await? {
            [_, 0] => (EnumStorage::Guid, Reason::Guess),
            _ => (EnumStorage::Value, Reason::Guess),
        },
        _ if values > guids => (EnumStorage::Value, Reason::Rows(values, guids + values)),
        _ => (EnumStorage::Guid, Reason::Rows(guids, guids + values)),
    })
}

/// How many of a sample of the enum values are `Guid`s, and how many are not. `owners` chooses
/// their products and categories.
async fn count(database: &Database, setup: &Setup, owners: Filter) -> Result<[usize; 2]> {
    let fields = |entity, column| {
        let ids = setup.definitions(entity).enum_fields();
        Filter::one_of(column, Filter::parts(&ids).next().unwrap_or_default().to_vec())
    };
    let of_products = || fields(Entity::Product, "ProductDefinitionFieldId");
    let products = owners.owns(PRODUCT, "ProductId");
    let descriptions = products.owns(PRODUCT_DESCRIPTION, "ProductDescriptionId");
    let categories = Filter::Within("EntityId", CATEGORY, "Guid", Box::new(owners));
    let sets = database
        .sample([
            (PRODUCT_PROPERTY, of_products().and(products)),
            (DESCRIPTION_PROPERTY, of_products().and(descriptions)),
            (ENTITY_PROPERTY, fields(Entity::Category, "DefinitionFieldId").and(categories)),
        ])
        .await?;
    let is_guid = |row: &Row| {
        let first = row.text("Value").split('|').next()?.trim();
        (!first.is_empty()).then(|| Uuid::try_parse(first).is_ok())
    };
    let forms = Vec::from_iter(sets.iter().flatten().filter_map(is_guid));
    Ok([true, false].map(|form| forms.iter().filter(|own| **own == form).count()))
}

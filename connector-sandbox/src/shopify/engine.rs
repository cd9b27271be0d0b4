//! One request, from its text to its reply: validate, price, execute, charge.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use apollo_compiler::request::coerce_variable_values;
use apollo_compiler::resolvers::Execution;
use apollo_compiler::response::JsonValue;
use apollo_compiler::schema::Implementers;
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Name, Schema};
use serde_json::{Value, json};
use url::Url;

use super::access::Access;
use super::bulk::Window;
use super::cost::{Bucket, MAX_COST, Pricing};
use super::input::{Failure, FieldResult};
use super::resolver::Context;
use super::store::Store;
use super::{Plan, Stats, write};

const CACHED_DOCUMENTS: usize = 512;

pub(super) struct Api {
    pub schema: Valid<Schema>,
    pub implementers: apollo_compiler::collections::HashMap<Name, Implementers>,
}

pub(super) static API: LazyLock<Api> = LazyLock::new(|| {
    let schema = Schema::parse_and_validate(include_str!("schema.graphql"), "schema.graphql")
        .unwrap_or_else(|invalid| panic!("the built-in schema is invalid: {}", invalid.errors));
    Api { implementers: schema.implementers_map(), schema }
});

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caller {
    /// The app, whose calls are charged, counted and limited to its scopes.
    App,
    /// A part of a bulk operation: free, but held to the app's scopes.
    Bulk,
    Merchant,
}

pub(super) struct Engine {
    pub store: Store,
    pub access: Access,
    pub bucket: Bucket,
    pub stats: Stats,
    documents: HashMap<String, Arc<Valid<ExecutableDocument>>>,
}

impl Engine {
    pub(super) fn new(plan: Plan, base_url: Url) -> Self {
        Self {
            store: Store::new(base_url),
            access: Access::new(),
            bucket: Bucket::new(plan),
            stats: Stats::default(),
            documents: HashMap::new(),
        }
    }

    pub(super) fn execute(
        &mut self,
        caller: Caller,
        query: &str,
        operation: Option<&str>,
        variables: Value,
    ) -> Value {
        self.stats.requests += u64::from(caller == Caller::App);
        let reply = match self.document(query) {
            Ok(document) => self
                .run(caller, &document, operation, variables, None)
                .map_err(Failure::into_errors),
            Err(errors) => Err(errors),
        };
        reply.unwrap_or_else(|errors| json!({ "errors": errors }))
    }

    fn document(&mut self, query: &str) -> Result<Arc<Valid<ExecutableDocument>>, Vec<Value>> {
        if let Some(document) = self.documents.get(query) {
            return Ok(document.clone());
        }
        let document = ExecutableDocument::parse_and_validate(&API.schema, query, "request")
            .map_err(|invalid| {
                Vec::from_iter(invalid.errors.iter().map(|error| json!(error.to_json())))
            })?;
        if self.documents.len() >= CACHED_DOCUMENTS {
            self.documents.clear();
        }
        Ok(self.documents.entry(query.to_owned()).or_insert(Arc::new(document)).clone())
    }

    /// With a `window`, the document is a bulk query.
    pub(super) fn run(
        &mut self,
        caller: Caller,
        document: &Valid<ExecutableDocument>,
        operation: Option<&str>,
        variables: Value,
        window: Option<&Window>,
    ) -> FieldResult {
        let refused = |code| {
            move |error: apollo_compiler::request::RequestError| {
                Failure::request(code, error.message().to_string())
            }
        };
        let operation = document.operations.get(operation).map_err(refused("BAD_REQUEST"))?;
        let sent = match JsonValue::from(variables) {
            JsonValue::Object(sent) => sent,
            JsonValue::Null => Default::default(),
            _ => return Err(Failure::request("BAD_REQUEST", "Variables must be an object")),
        };
        let coerced = coerce_variable_values(&API.schema, operation, &sent)
            .map_err(refused("INVALID_VARIABLE"))?;
        let variables = &json!(*coerced);
        let pricing = Pricing { api: &API, document, variables };
        let requested = pricing.total(&operation.selection_set, None)?;
        if caller == Caller::App
            && let Some(error) = self.refusal(requested)
        {
            return Ok(
                json!({"errors": [error], "extensions": self.bucket.report(requested, None)}),
            );
        }

        let files_before = self.store.files_created;
        write::complete_due(&mut self.store);
        self.stats.files_created += self.store.files_created - files_before;

        let files_before = self.store.files_created;
        self.store.caller = caller;
        let context = Context::new(&mut self.store, variables, window);
        let response = Execution::new(&API.schema, document)
            .operation(operation)
            .implementers_map(&API.implementers)
            .coerced_variable_values(&coerced)
            .enable_schema_introspection(true)
            .execute_sync(&context.root(operation.object_type()))
            .map_err(refused("BAD_REQUEST"))?;
        let mut reply = json!(response);
        let mutations = context.finish(&mut reply);

        if caller != Caller::Merchant {
            self.stats.files_created += self.store.files_created - files_before;
            for name in mutations {
                *match caller {
                    Caller::Bulk => self.stats.bulk_lines.entry(name).or_default(),
                    _ if name == "bulkOperationRunQuery" => &mut self.stats.bulk_queries,
                    _ => self.stats.mutations.entry(name).or_default(),
                } += 1;
            }
        }
        if caller == Caller::App {
            let actual =
                pricing.total(&operation.selection_set, Some(&reply["data"]))?.min(requested);
            self.bucket.spend(actual);
            self.stats.points += actual as u64;
            reply["extensions"] = self.bucket.report(requested, Some(actual));
        }
        Ok(reply)
    }

    fn refusal(&mut self, requested: f64) -> Option<Value> {
        let available = self.bucket.available();
        if requested > MAX_COST {
            return Some(json!({
                "message": format!("Query cost is {requested}, which exceeds the single query max cost limit ({MAX_COST})."),
                "extensions": {"code": "MAX_COST_EXCEEDED", "cost": requested as u64, "maxCost": MAX_COST as u64},
            }));
        }
        (requested > available).then(|| {
            self.stats.throttled += 1;
            json!({"message": "Throttled", "extensions": {"code": "THROTTLED"}})
        })
    }
}

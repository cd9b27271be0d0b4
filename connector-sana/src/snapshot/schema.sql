-- One row for each category, and for each product with its variants. A row without a record is
-- what remains of a removed item, for the list of changes.
CREATE TABLE items (
    kind    TEXT NOT NULL,
    key     TEXT NOT NULL,
    folded  TEXT NOT NULL,
    changed INTEGER NOT NULL,
    record  TEXT
);
CREATE UNIQUE INDEX items_by_key ON items (kind, key);
CREATE INDEX items_by_folded ON items (kind, folded);
CREATE INDEX items_changed ON items (kind, key, changed);
CREATE INDEX items_present ON items (kind, key) WHERE record IS NOT NULL;

-- The files that the products' records name.
CREATE TABLE files (
    shelf    TEXT NOT NULL,
    product  TEXT NOT NULL,
    position INTEGER NOT NULL,
    variant  TEXT,
    name     TEXT NOT NULL,
    url      TEXT,
    PRIMARY KEY (shelf, product, position)
) WITHOUT ROWID;
CREATE INDEX files_by_name ON files (shelf, name);

-- Empty until a sync has been complete.
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);

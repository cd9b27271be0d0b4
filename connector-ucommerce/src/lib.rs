//! Ucommerce as a shop, through its SQL Server tables.

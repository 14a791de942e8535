/**
 * The interfaces that an engine implements, and the code that all engines share. Nothing here knows a specific engine.
 *
 * `openWarehouse` turns a validated `WarehouseConfig` into a `Warehouse`: SQL goes in, and rows of text come out. It
 * adds the connection pool, retries, timeouts and a cache of table descriptions. Every failure is a `WarehouseError`
 * with secrets redacted, and nothing writes unless `allowWrites` is set.
 *
 * To use a warehouse, read `warehouse.ts` first. To add an engine, read `engine.ts`, then `driver.ts`, `catalog.ts` and
 * `dialect.ts`.
 */
export {};

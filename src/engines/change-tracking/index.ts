/**
 * The `ChangeTracker` of the engines whose catalog has a token for each table. An engine gives a `TokenCatalog`, and
 * `trackByCatalog` proves that a query calls only listed functions and reads only such tables, directly or through
 * views. Only `--cache` loads this folder.
 */

export { parseNames } from './deterministic.js';
export { isRefusal, queryTogether } from './query-together.js';
export type { CatalogEntry, SqlRules, TokenCatalog } from './token-catalog.js';
export { trackByCatalog } from './tracker.js';

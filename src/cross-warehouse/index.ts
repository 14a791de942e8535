/**
 * Checks whose two relations are in different warehouses. A compiled check with a `CrossWarehouseSpec` goes in, and its
 * failure counts come out. Each warehouse encodes its rows as canonical text; what may differ is staged in a local
 * DuckDB, the scratch database, where the SQL of the check runs.
 *
 * No value from one warehouse is sent to the other. If rows change between two scans, both sides are read in full.
 * Start with `compare.ts`.
 */

export { CrossWarehouseRunner, firstQueries } from './compare.js';

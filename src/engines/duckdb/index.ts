/**
 * The DuckDB engine, which runs inside dq's process. It accepts the fields of dbt-duckdb, and reads database files and,
 * through `data-files/`, CSV, JSON and Parquet files. SQL can open only the files that the project names, and no
 * extension is downloaded. It also provides the scratch database. Read `engine.ts` first, then `driver.ts` and
 * `database.ts`.
 */

export { duckdbDialect } from './dialect.js';
export { duckdbEngine } from './engine.js';

/**
 * The engine for ClickHouse, built on the `@clickhouse/client` package and the HTTP interface. It accepts the fields of
 * dbt-clickhouse. Each query is sent read-only, with the settings that keep its result whole. Read `engine.ts` first,
 * then `driver.ts`.
 */
export { clickhouseEngine } from './engine.js';

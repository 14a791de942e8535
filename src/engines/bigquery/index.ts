/**
 * The BigQuery engine, built on `@google-cloud/bigquery`. It accepts the fields of dbt-bigquery. Each query has a free
 * dry run first, which shows that it only reads and what it will cost. Read `engine.ts` first, then `driver.ts`.
 */
export { bigqueryEngine } from './engine.js';

/**
 * The Postgres engine, built on the `pg` package. It accepts the fields of dbt-postgres and libpq's connection
 * parameters, variables and files. Every query runs in its own read-only transaction, and no setting outlives it, so a
 * pooler such as pgbouncer is safe. Read `engine.ts` first, then `driver.ts`.
 */

export { connectClient } from './connect.js';
export { postgresEngine } from './engine.js';
export { type PostgresSettings, toPostgresZone } from './settings.js';
export { SSL_MODES } from './tls-settings.js';
export { TransactionSession } from './transaction-session.js';
export { postgresKindOf } from './values.js';

/**
 * The engine for MySQL and MariaDB, built on the `mysql2` package. It accepts the fields of dbt-mysql. Before each
 * query it makes the session read-only and overrides the defaults that silently change results; afterwards it reads the
 * warnings, so that a truncated result is an error. Read `engine.ts` first, then `driver.ts`.
 */
export { mysqlEngine } from './engine.js';

/**
 * The Redshift engine, a preview. It accepts the fields of dbt-redshift. It connects through the Postgres engine's code,
 * and has its own SQL and catalog. Read `engine.ts` first, then `driver.ts`.
 */
export { redshiftEngine } from './engine.js';

/**
 * The Snowflake engine, built on `snowflake-sdk`. It accepts the fields of dbt-snowflake, and all connections share one
 * sign-in. Snowflake has no read-only session, so the text of each query is checked before it is sent. Read `engine.ts`
 * first, then `driver.ts` and `session.ts`.
 */
export { snowflakeEngine } from './engine.js';

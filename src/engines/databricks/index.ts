/**
 * The Databricks engine, a client of the Statement Execution API. It accepts the fields of dbt-databricks. That API has
 * no sessions, so the driver inspects the warehouse's settings instead of setting them. Read `engine.ts` first, then
 * `driver.ts`.
 */
export { databricksEngine } from './engine.js';

/**
 * Turns dbt's `unit_tests:` into checks. A `Target` goes in; one graph node comes out for each test, model version and
 * warehouse. A check resolves to the model's SQL with each input replaced by its fixture, and to the expected rows. A
 * malformed test is kept, as a check that is an error. Read `read.ts`, then `render.ts`.
 */
export { readUnitTestSpec } from './spec.js';

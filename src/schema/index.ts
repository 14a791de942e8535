/**
 * Generates the JSON Schemas that give editors completion and validation for specs and `dq.yml`. Check types go in, and
 * draft-07 schemas come out. Their keys come from the same lists that the project loader validates against, so the two
 * cannot drift apart. Read `schemas.ts` first.
 */
export { configSchema, specSchema } from './schemas.js';

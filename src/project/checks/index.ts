/**
 * Turns tests into checks: generic tests, singular tests, and those implied by `freshness` and `loader`. A `Target` goes
 * in; one graph node with a `Check` comes out for each test and warehouse. Names and ids match dbt's. Whatever can be
 * validated without a warehouse is validated at load. Read `assemble.ts`, then `read-generic-tests.ts`.
 */

export type { TestNode } from './assemble.js';
export { assembleCheck, isEnabled, resolveSettings } from './assemble.js';
export { readGenericTests } from './read-generic-tests.js';
export { hiddenColumnsOf, hidesAll, readCheckSettings } from './settings.js';
export { readSingularTests } from './singular.js';
export { referenceOf } from './typed-test.js';
export type { UnresolvedTest } from './unresolved-test.js';

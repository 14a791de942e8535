/**
 * `dq init`. A warehouse URL or a folder of data files goes in; a `dq.yml` and one spec for each table come out.
 * The steps are: list and profile the tables, propose checks from the profiles, run those checks, and write the files.
 *
 * Every check that is written as active has just passed. No existing file is changed, and no secret is written.
 * Start with init.ts.
 */

export type { WrittenWorkflows } from './ci/write-workflows.js';
export type { InitOptions, InitOutcome } from './init.js';
export { init } from './init.js';
export type { Spec } from './model.js';

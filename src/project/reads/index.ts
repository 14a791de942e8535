/**
 * Works out which files, macros and tables each table and check may read, for `--changed-since`. Targets go in;
 * `ProjectInputs` comes out. It follows every branch of a template without rendering it, so it may list too much; where
 * it could list too little, it says so in `unknown`. Read `list-inputs.ts` first.
 */
export { listInputs } from './list-inputs.js';

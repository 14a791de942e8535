/**
 * Lists and parses the project's spec files. Packages go in; a `ProjectContext` and plain descriptions of tables,
 * columns and tests come out. A key or an indentation that would keep a test from running is always reported.
 * Read `project-context.ts`, then `spec-file.ts`.
 */

export { findFixtureColumn, fixtureJson, fixtureText, typedFixtureValue } from './fixture-values.js';
export type { OwnedFile, SpecFile } from './inventory.js';
export type { OpenOptions, ProjectContext } from './project-context.js';
export { openProject, readProjectContext, readWarehouses, renderSecretUrl } from './project-context.js';
export type { SingularTestSpec, Specs } from './spec-file.js';
export { RENDERED_SECTIONS, readSpecs } from './spec-file.js';
export type { ColumnSpec, TableSpec } from './tables.js';
export { TABLE_META, testsOf } from './tables.js';
export type { Implementation } from './test-library.js';
export { splitTestName } from './test-library.js';
export type { TestCall, TestSpec } from './tests.js';
export { readTestCall, readTestSpec } from './tests.js';

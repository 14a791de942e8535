/**
 * Builds the project's tables. Model files or the manifest, specs and folder config go in; `TableNode`s and an index
 * that resolves `ref()` and `source()` come out. Config is merged in dbt's order, and a table that cannot be rendered
 * fails only the checks that need it. Read `tables.ts` first.
 */

export { attachSpecs } from './attach-specs.js';
export { FolderConfig } from './folder-config.js';
export type { Reference } from './references.js';
export { isTypoOf, parseLoneReference, scanReferences, tableLabelOf } from './references.js';
export { applySourceOverrides } from './source-overrides.js';
export type { RelationParts } from './stored-relation.js';
export { fileRelation, quotingOf, storedRelation, writtenParts } from './stored-relation.js';
export { TableIndex } from './table-index.js';
export type { TableNode, TemplateParseResult } from './tables.js';
export { buildTableNode, quotedColumnsOf, withInlined } from './tables.js';
export type { SpecWithFile, UnresolvedTable } from './unresolved-tables.js';
export { findTablesInFiles, findTablesInManifest } from './unresolved-tables.js';

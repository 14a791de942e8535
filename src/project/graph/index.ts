/**
 * Builds the project's tables. Model files or the manifest, specs and folder config go in; `TableNode`s and an index
 * that resolves `ref()` and `source()` come out. Config is merged in dbt's order, and a table that cannot be rendered
 * fails only the checks that need it. Read `tables.ts` first.
 */
export {};

/**
 * Lists and parses the project's spec files. Packages go in; a `ProjectContext` and plain descriptions of tables,
 * columns and tests come out. A key or an indentation that would keep a test from running is always reported.
 * Read `project-context.ts`, then `spec-file.ts`.
 */
export {};

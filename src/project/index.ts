/**
 * Reads a dq or dbt project from disk into a `Project`: its warehouses, tables and checks, validated, without connecting
 * to anything. `ProjectOptions` goes in; a `Project` comes out, or one `ProblemsError` with everything that is wrong.
 * A test is never dropped silently: it becomes a check, a problem or a notice. Read `load-project.ts` first.
 *
 * The subfolders are the stages of a pipeline. Each imports only from those before it, types included:
 *
 *     model → config → specs → graph → ingestion → render → checks → reads → selection → load-project.ts
 */
export {};

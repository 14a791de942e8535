/**
 * Renders the project's templates for one target and one warehouse: tables, hooks and operations. A `ProjectContext` and
 * a warehouse go in; a `Target` with its tables, and contexts in which `ref()` and `source()` resolve, come out. Nothing
 * connects unless it is given a `Runtime`. Read `target.ts`, then `relation-resolver.ts`.
 */
export {};

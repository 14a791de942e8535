/**
 * The compiler. A `Check` goes in, and a `CompiledCheck` comes out: SQL fragments in the dialect of its warehouse. Each
 * check type declares a shape (row, keys, aggregate…), and `shapes/` has one compiler for each.
 *
 * Every compiled check has a failure query that judges it without the planner. SQL written by a user is validated, so
 * that it cannot change the meaning of another check in the same query. Start with `compiled.ts`, then `compile.ts`.
 */

export {};

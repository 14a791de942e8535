/**
 * Check types: what `not_null`, `recency` and a project's own types mean. YAML declarations go in (the built-in ones
 * are in the package's `checks/` folder); out come validated `CheckType`s, each with its arguments and one shape, from
 * which src/compile writes SQL. A type with any problem is never returned. The folder also validates a check's
 * arguments and parses its thresholds. Read declaration.ts first, then shapes.ts.
 */

export {};

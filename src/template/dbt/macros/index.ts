/**
 * The built-in macros of dbt and dbt-utils, written in TypeScript so that a project needs neither installed. A macro's
 * arguments go in, and SQL for the current dialect, or a value, comes out. Macros call each other through dispatch, so
 * a project's overrides apply. Read packages.ts first, which lists them all.
 */

export { BUILTIN_PACKAGES } from './packages.js';

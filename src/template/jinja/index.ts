/**
 * A Jinja interpreter with Python's values, as dbt uses it. Template text and a scope of names go in; rendered text, or
 * a value, comes out. A template cannot reach JavaScript objects or files, and every render has limits on its work and
 * memory (limits.ts). Text goes through lexer.ts and parser.ts to become the tree in ast.ts, which execute.ts and
 * evaluate.ts run. Read values.ts first, then render.ts.
 */

export {};

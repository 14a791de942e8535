/** Finds statements in an outline that define objects which other SQL can use without `ref()`, such as functions. */
import { isCode, type Syntax, tokenize } from '../../warehouse/index.js';
import { KNOWN_TABLE, type Outline } from './outline.js';

/** Objects whose definition does not count: an index changes no result, and a `ref()` or `this` is tracked already. */
const HARMLESS_OBJECT = `(unique )?index |(table|view) (if (not )?exists )?${KNOWN_TABLE} `;
/**
 * Matches lower-case tokens joined by spaces, with `'` for each quoted one. Postgres's `do` counts because its body is
 * a string, which may hold any statement.
 */
const DEFINITION = new RegExp(
  ` ((create|alter|drop|attach) (?!${HARMLESS_OBJECT})|do ('|language )|set (global|persist) )`,
);

export function changesOtherObjects(outline: Outline, syntax: Syntax): boolean {
  const words = tokenize(outline, syntax)
    .filter(isCode)
    .map(({ kind, text }) => (kind === 'string' || kind === 'quoted' ? "'" : text.toLowerCase()));
  return DEFINITION.test(` ${words.join(' ')} `);
}

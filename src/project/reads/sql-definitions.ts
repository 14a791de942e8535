/** Finds statements in an outline that define objects which other SQL can use without `ref()`, such as functions. */
import { isCode, type Syntax, tokenize } from '../../warehouse/index.js';
import { KNOWN_TABLE, type Outline } from './outline.js';

/** An index changes no query's result, and a traced table is followed as an input already. */
const HARMLESS_OBJECT = `(unique )?index |(table|view) (if (not )?exists )?${KNOWN_TABLE} `;
/** The body of Postgres's `do` is a string, in which any statement may stand. */
const DEFINITION = new RegExp(
  ` ((create|alter|drop|attach) (?!${HARMLESS_OBJECT})|do ('|language )|set (global|persist) )`,
);

export function changesOtherObjects(outline: Outline, syntax: Syntax): boolean {
  const words = tokenize(outline, syntax)
    .filter(isCode)
    .map(({ kind, text }) => (kind === 'string' || kind === 'quoted' ? "'" : text.toLowerCase()));
  return DEFINITION.test(` ${words.join(' ')} `);
}

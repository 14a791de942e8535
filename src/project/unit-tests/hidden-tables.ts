/**
 * Finds the tables with `hide_values` that a unit test may read from the warehouse. Fixtures replace only `ref()` and
 * `source()`, so a table that the SQL names directly is still read, and its values must stay out of reports.
 */
import type { Dialect } from '../../warehouse/index.js';
import { isCode, tokenize } from '../../warehouse/index.js';
import type { CheckConfig, SqlBody } from '../model/index.js';

type HiddenByTable = ReadonlyMap<string, CheckConfig['hiddenColumns']>;

/** `hidden` without the tables whose name the SQL uses only for a CTE. Models often name their CTEs after tables. */
export function pickStoredTablesRead(
  hidden: HiddenByTable | undefined,
  body: SqlBody,
  dialect: Dialect,
): HiddenByTable {
  if (!hidden?.size) return new Map();
  const expected = body.unitTest?.expected;
  const words = tokenize(`${body.sql}\n${expected?.kind === 'sql' ? expected.sql : ''}`, dialect.syntax)
    .filter(isCode)
    .map(({ kind, text }) => (kind === 'quoted' ? text.slice(1, -1) : text).toLowerCase());
  const isOnlyCte = (name: string): boolean => {
    const start = words.findIndex((word, at) => word === name && words[at + 1] === 'as' && words[at + 2] === '(');
    if (start < 0) return false;
    // Find the bracket that closes the CTE's body.
    let end = start + 2;
    for (let depth = 1; depth > 0 && ++end < words.length; )
      depth += Number(words[end] === '(') - Number(words[end] === ')');
    if (words.some((word) => word.endsWith(`.${name}`))) return false;
    // Until its CTE ends, and after a schema, the name still means the table.
    return words.every((word, at) => word !== name || at === start || (at > end && words[at - 1] !== '.'));
  };
  return new Map([...hidden].filter(([name]) => !isOnlyCte(name)));
}

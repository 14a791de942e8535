/**
 * Wraps the rendered SQL of a macro test or singular test as a check's body, and detects dbt's old `count(*)` style.
 */
import { DqError, type Location } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { isCode, type SqlToken, tokenize } from '../../warehouse/index.js';
import type { CheckConfig, SqlBody } from '../model/index.js';

/** Matches a query's top-level tokens joined by spaces, in which `count(*)` appears as `count ( )`. */
const BARE_COUNT = /^select count \( \) ((as )?\S+ )?from /;
/** With any of these keywords, each row of the query is a failure, even if it selects `count(*)`. */
const CHOOSES_ROWS = new Set(['group', 'having', 'qualify', 'union', 'intersect', 'except', 'minus', 'limit', 'fetch']);

export function sqlBody(sql: string, config: CheckConfig, dialect: Dialect, location: Location): SqlBody {
  const tokens = tokenize(sql, dialect.syntax).filter(isCode);
  if (tokens.length === 0) {
    throw new DqError('This test renders to no SQL.', {
      code: 'template_error',
      location,
      hint: 'To switch it off, use config(enabled=false).',
    });
  }
  return { kind: 'sql', sql, returnsCount: config.failCalc === undefined && endsInBareCount(tokens) };
}

/** Whether this is a test in dbt's old style, whose last select is a bare `count(*)` of the failures. */
function endsInBareCount(tokens: readonly SqlToken[]): boolean {
  // The tokens outside all brackets. A `count(…)` of anything but `*` or `1` gets a marker, so that it does not match.
  const topLevel: string[] = [];
  let depth = 0;
  for (const [at, { text }] of tokens.entries()) {
    if (text === ')') depth--;
    // Whether this token is the only argument of a `count(…)`.
    const isSoleCountArgument = tokens[at - 2]?.text.toLowerCase() === 'count' && tokens[at + 1]?.text === ')';
    if (depth === 0) topLevel.push(text.toLowerCase());
    else if (depth === 1 && topLevel.at(-2) === 'count' && !(isSoleCountArgument && /^[*1]$/.test(text)))
      topLevel.push('…');
    if (text === '(') depth++;
  }
  const lastSelect = topLevel.slice(topLevel.lastIndexOf('select'));
  return BARE_COUNT.test(`${lastSelect.join(' ')} `) && !topLevel.some((word) => CHOOSES_ROWS.has(word));
}

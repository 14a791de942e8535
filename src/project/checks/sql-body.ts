/**
 * Wraps the rendered SQL of a macro test or singular test as a check's body, and detects dbt's old `count(*)` style.
 */
import { DqError, type Location } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { isCode, type SqlToken, tokenize } from '../../warehouse/index.js';
import type { CheckConfig, SqlBody } from '../model/index.js';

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
  const outer: string[] = [];
  let depth = 0;
  for (const [at, { text }] of tokens.entries()) {
    if (text === ')') depth--;
    const isCounted = tokens[at - 2]?.text.toLowerCase() === 'count' && tokens[at + 1]?.text === ')';
    if (depth === 0) outer.push(text.toLowerCase());
    else if (depth === 1 && outer.at(-2) === 'count' && !(isCounted && /^[*1]$/.test(text))) outer.push('…');
    if (text === '(') depth++;
  }
  const lastSelect = outer.slice(outer.lastIndexOf('select'));
  return BARE_COUNT.test(`${lastSelect.join(' ')} `) && !outer.some((word) => CHOOSES_ROWS.has(word));
}

/** Inlines ephemeral models into a query as CTEs, as dbt does. */

import type { Syntax } from '../../warehouse/index.js';
import { isCode, tokenize, withoutTerminator } from '../../warehouse/index.js';
import type { Cte } from './host.js';

/** Puts the CTEs that `sql` uses, directly or through each other, in front of it or at the start of its own `with`. */
export function injectCtes(sql: string, ctes: readonly Cte[], syntax: Syntax): string {
  const needed: Cte[] = [];
  // A CTE comes after those that it reads, so going backwards finds the indirect ones too.
  for (const cte of ctes.toReversed()) {
    if ([sql, ...needed.map((each) => each.sql)].some((text) => text.includes(cte.name))) needed.unshift(cte);
  }
  if (needed.length === 0) return sql;
  const list = needed.map((cte) => `${cte.name} as (\n${withoutTerminator(cte.sql, syntax).trim()}\n)`).join(',\n');
  const tokens = tokenize(sql, syntax);
  const [first, second] = tokens.filter(isCode);
  if (first?.text.toLowerCase() !== 'with') return `with ${list}\n${sql}`;
  const lastKeyword = second?.text.toLowerCase() === 'recursive' ? second : first;
  const cut = tokens.indexOf(lastKeyword) + 1;
  const texts = tokens.map((token) => token.text);
  return `${texts.slice(0, cut).join('')} ${list},${texts.slice(cut).join('')}`;
}

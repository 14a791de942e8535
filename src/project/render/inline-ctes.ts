/** Replaces references to ephemeral models with subqueries, in SQL fragments that cannot have a `with` clause. */
import { type Cte, injectCtes } from '../../template/index.js';
import type { Syntax } from '../../warehouse/index.js';
import { isCode, tokenize } from '../../warehouse/index.js';

/** Keywords that may follow a table's name, and so are not its alias. */
const AFTER_A_TABLE =
  /^(where|join|inner|left|right|full|cross|natural|on|using|group|order|having|limit|union|except|intersect|qualify)$/i;

/** The fragment, such as a `where`, with each name of one of `ctes` replaced by a subquery. */
export function inlineCtes(fragment: string, ctes: readonly Cte[], syntax: Syntax): string {
  if (!ctes.some(({ name }) => fragment.includes(name))) return fragment;
  const tokens = tokenize(fragment, syntax);
  const texts = tokens.map(({ kind, text }, at) => {
    if (kind !== 'word' || !ctes.some(({ name }) => name === text)) return text;
    const next = tokens.slice(at + 1).find(isCode);
    // In `name.column` the name is a qualifier. It stays, and refers to the subquery's alias.
    if (next?.text === '.') return text;
    const hasAlias = next?.kind === 'quoted' || (next?.kind === 'word' && !AFTER_A_TABLE.test(next.text));
    return `(${injectCtes(`select * from ${text}`, ctes, syntax)})${hasAlias ? '' : ` ${text}`}`;
  });
  return texts.join('');
}

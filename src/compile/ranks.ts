/** Computes the ranks that a quantile's measure asks for, with window functions in a subquery under the aggregates. */

import { type Dialect, tokenize } from '../warehouse/index.js';
import { namesInSql, qualifiedName } from './columns.js';
import type { Source } from './compiled.js';
import { LAST_POSITION, POSITION } from './quantile.js';
import type { Renderer } from './renderer.js';
import { select, subquery } from './sql.js';

/** If the measures rank values: the same rows with a column for each rank, and the measures in terms of those. */
export async function withRanks(
  measures: ReadonlyMap<string, string>,
  renderer: Renderer,
): Promise<{ readonly source: Source; readonly measures: ReadonlyMap<string, string> }> {
  const { source, groups, dialect } = renderer;
  if (![...measures.values()].some((sql) => sql.includes(POSITION))) return { source, measures };
  const partition = groups.length > 0 ? `partition by ${groups.join(', ')}` : '';
  const aliases = new Map<string, string>();
  const aliasOf = (placeholder: string, value: string): string => {
    const window =
      placeholder === POSITION
        ? `row_number() over (${partition} order by ${dialect.nullsLast(value)}) - 1`
        : `count(${value}) over (${partition}) - 1`;
    const alias = aliases.get(window) ?? `dq_rank_${aliases.size + 1}`;
    aliases.set(window, alias);
    return alias;
  };
  const replaced = new Map([...measures].map(([name, sql]) => [name, replacePlaceholders(sql, aliasOf, dialect)]));
  const columns = [
    ...(await listUsedColumns([...measures.values(), ...groups], renderer)),
    ...[...aliases].map(([window, alias]) => `${window} as ${alias}`),
  ];
  const from = subquery(select({ ...source, columns }), source.alias);
  return { source: { table: source.table, alias: source.alias, from }, measures: replaced };
}

function replacePlaceholders(
  sql: string,
  aliasOf: (placeholder: string, value: string) => string,
  dialect: Dialect,
): string {
  let result = '';
  let open: { readonly placeholder: string; argument: string; depth: number } | undefined;
  for (const { kind, text } of tokenize(sql, dialect.syntax)) {
    if (open) {
      open.argument += text;
      open.depth += Number(text === '(') - Number(text === ')');
      if (open.depth > 0) continue;
      result += aliasOf(open.placeholder, open.argument.slice(1, -1));
      open = undefined;
    } else if (kind === 'word' && (text === POSITION || text === LAST_POSITION)) {
      open = { placeholder: text, argument: '', depth: 0 };
    } else {
      result += text;
    }
  }
  return result;
}

/** The table's columns that the SQL names. Sorting only those is cheaper, and needs no right to read the others. */
async function listUsedColumns(expressions: readonly string[], renderer: Renderer): Promise<string[]> {
  const { source, dialect } = renderer;
  const named = new Set(expressions.flatMap((sql) => namesInSql(sql, dialect)));
  const used = renderer.isOffline ? [] : (await renderer.columns()).filter(({ name }) => named.has(name.toLowerCase()));
  return used.length > 0 ? used.map(({ name }) => qualifiedName(name, source, dialect)) : [`${source.alias}.*`];
}

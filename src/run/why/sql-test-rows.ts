/**
 * Recognises a test in SQL that only filters one table: `select … from orders where …`, also through subqueries and
 * common table expressions that select `*`. With a join, a grouping or a limit, its rows are not the table's.
 */
import { type CompiledCheck, namesInSql } from '../../compile/index.js';
import { type Dialect, isCode, tokenize } from '../../warehouse/index.js';
import { findTablesInSql } from '../tables-in-sql.js';
import type { FailingRows } from './failing-rows.js';

/** A token, or a pair of brackets with what is between them. `sql` includes the space and comments before it. */
interface Part {
  readonly sql: string;
  /** The token in lower case, or `(`. */
  readonly word: string;
  readonly inner?: readonly Part[];
}

interface FilterQuery {
  /** The position of `from` among the parts. */
  readonly fromAt: number;
  readonly selectsAll: boolean;
  /** The table's name, as written. */
  readonly table: string;
  /** SQL that can follow `from`: the table, within the check's `where`. */
  readonly all: string;
  readonly filters: readonly string[];
}

const CHANGES_ROWS =
  /^(distinct|top|group|having|qualify|limit|offset|fetch|union|intersect|except|minus|join|lateral|(table)?sample|(un)?pivot|recursive)$/;
/** A dotted name or a subquery, then perhaps an alias. `n` stands for a name. */
const ONE_TABLE = /^(\(|n(\.n)*)n?$/;

export function findSqlTestRows({ failureQuery, check, dialect }: CompiledCheck): FailingRows | undefined {
  const parts = splitParts(failureQuery.from, dialect)[0]?.inner ?? [];
  const query = readFilterQuery(parts, new Map());
  const [relation] = query ? findTablesInSql(`from ${query.table}`, dialect) : [];
  if (!query || !relation) return undefined;
  const [head, tail] = [sqlOf(parts.slice(0, query.fromAt)), sqlOf(parts.slice(query.fromAt))];
  return {
    relation,
    all: { from: query.all },
    checked: [...query.filters, check.column ?? ''].flatMap((sql) => namesInSql(sql, dialect)),
    select: (columns) => `${head},\n  ${columns.join(',\n  ')}\n${tail}`,
  };
}

/** `outer` holds the common table expressions in scope, with undefined for one that is more than a filter. */
function readFilterQuery(
  parts: readonly Part[],
  outer: ReadonlyMap<string, FilterQuery | undefined>,
): FilterQuery | undefined {
  const words = parts.map(({ word }) => word);
  const [selectAt, fromAt] = [words.indexOf('select'), words.indexOf('from')];
  if (selectAt < 0 || fromAt < selectAt || words.some((word) => CHANGES_ROWS.test(word))) return undefined;
  const named = new Map(outer);
  for (const [at, { inner }] of parts.slice(0, selectAt).entries()) {
    if (inner && words[at - 1] !== 'as') return undefined;
    if (inner) named.set(bareName(words[at - 2]), readFilterQuery(inner, named));
  }
  const list = words.slice(selectAt + 1, fromAt);
  // A function may be an aggregate, or may repeat rows.
  if (list.includes('(')) return undefined;

  const clauseAt = words.findIndex((word, at) => at > fromAt && (word === 'where' || word === 'order'));
  const fromEnd = clauseAt < 0 ? parts.length : clauseAt;
  const from = parts.slice(fromAt + 1, fromEnd).filter(({ word }) => word !== 'as');
  const pattern = from.map(({ word }) => (/^[(.,]$/.test(word) ? word : 'n')).join('');
  if (!ONE_TABLE.test(pattern)) return undefined;
  const own = { fromAt, selectsAll: /^([^,]+\.)?\*$/.test(list.join('')) };
  const filter = words[fromEnd] === 'where' ? sqlOf(parts.slice(fromEnd)) : '';

  const [first] = from;
  const isNamedQuery = !pattern.includes('.') && named.has(bareName(first?.word));
  if (!first?.inner && !isNamedQuery) {
    const table = sqlOf(pattern.endsWith('nn') ? from.slice(0, -1) : from).trim();
    return { ...own, table, all: table, filters: [filter] };
  }
  const read = first?.inner ? readFilterQuery(first.inner, named) : named.get(bareName(first?.word));
  if (!read?.selectsAll) return undefined;
  // dbt passes a test its `where` in a subquery of this name.
  if (first?.inner && from[1]?.word === 'dbt_subquery')
    return { ...own, table: read.table, all: sqlOf(from), filters: [filter] };
  return { ...read, ...own, filters: [...read.filters, filter] };
}

function splitParts(sql: string, { syntax }: Dialect): Part[] {
  const open: { before: string; parts: Part[] }[] = [];
  let parts: Part[] = [];
  let space = '';
  for (const token of tokenize(sql, syntax)) {
    const text = space + token.text;
    space = isCode(token) ? '' : text;
    if (!isCode(token)) continue;
    const closed = token.text === ')' ? open.pop() : undefined;
    if (closed) {
      parts = [...closed.parts, { sql: closed.before + sqlOf(parts) + text, word: '(', inner: parts }];
    } else if (token.text === '(') {
      open.push({ before: text, parts });
      parts = [];
    } else {
      parts.push({ sql: text, word: token.text.toLowerCase() });
    }
  }
  return parts;
}

function sqlOf(parts: readonly Part[]): string {
  return parts.map(({ sql }) => sql).join('');
}

function bareName(word = ''): string {
  return word.replace(/^["`]|["`]$/g, '');
}

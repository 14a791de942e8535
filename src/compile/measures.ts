import type { Dialect } from '../warehouse/dialect.js';
import { isCode, type SqlToken, tokenize } from '../warehouse/sql-text.js';

/** The aggregates of one query. Each is computed once, however many checks ask for it. */
export class Measures {
  private readonly aliases = new Map<string, string>();

  /** The name by which the query around the scan reads this aggregate. */
  readonly use = (sql: string): string => {
    const alias = this.aliases.get(sql) ?? `dq_measure_${this.aliases.size + 1}`;
    this.aliases.set(sql, alias);
    return alias;
  };

  /** The select list. There is always an aggregate in it, so that the query makes one row a group. */
  columns(): string[] {
    if (this.aliases.size === 0) this.use('count(*)');
    return [...this.aliases].map(([sql, alias]) => `${sql} as ${alias}`);
  }
}

/** Rewrites SQL that names measures, putting `use(its aggregate)` in the place of each. */
export function overMeasures(
  sql: string,
  measures: ReadonlyMap<string, string>,
  use: (aggregate: string) => string,
  dialect: Dialect,
): string {
  const tokens = tokenize(sql, dialect.syntax);
  const code = outsideSubqueries(tokens.filter(isCode));
  const names = new Set(
    code.filter((token, at) => {
      const [before, after] = [code[at - 1]?.text ?? '', code[at + 1]?.text ?? ''];
      return token.kind === 'word' && !/^(\.|:|as)$/i.test(before) && !/^[(.]$/.test(after);
    }),
  );
  return tokens
    .map((token) => {
      const aggregate = names.has(token) ? measures.get(token.text.toLowerCase()) : undefined;
      return aggregate === undefined ? token.text : use(aggregate);
    })
    .join('');
}

/** A name in a subquery is a column of its own tables: a bound may well be `(select row_count from expected)`. */
function outsideSubqueries(code: readonly SqlToken[]): SqlToken[] {
  const brackets: boolean[] = [];
  return code.filter(({ text }, at) => {
    const isInside = brackets.includes(true);
    if (text === '(') brackets.push(/^(select|with|from)$/i.test(code[at + 1]?.text ?? ''));
    if (text === ')') brackets.pop();
    return !isInside || !brackets.includes(true);
  });
}

/** The whole table's value of an aggregate, from `ofGroup`, its value in each group. Only some aggregates add up exactly. */
export function rolledUp(aggregate: string, ofGroup: string, dialect: Dialect): string | undefined {
  const [name, ...call] = tokenize(aggregate, dialect.syntax)
    .filter(isCode)
    .map(({ text }) => text.toLowerCase());
  let depth = 0;
  const end = call.findIndex((text) => {
    depth += Number(text === '(') - Number(text === ')');
    return depth === 0;
  });
  if (end !== call.length - 1 || call.includes('distinct')) return undefined;
  if (name === 'count') return `coalesce(sum(${ofGroup}), 0)`;
  return name === 'min' || name === 'max' ? `${name}(${ofGroup})` : undefined;
}

/** Finds the tables that a query names without a schema, leaving out its own common table expressions. */
import type { Dialect } from './dialect.js';
import { isCode, type SqlToken, tokenize } from './tokenizer.js';

/** What is known inside one pair of brackets. */
interface Level {
  clause?: 'from' | 'with';
  /** The common table expressions in scope, in lower case. */
  ctes: readonly string[];
  /** The one being defined. Unless it is recursive, its name still means the stored table inside its body. */
  pendingCte?: string;
  isRecursive?: boolean;
  /** The arguments of a function such as `extract`, whose `from` names no table. */
  readonly hasFromArgument?: boolean;
}

const BEFORE_TABLE = /^(from|join|straight_join|only|[,(])$/;
const BEFORE_TABLE_ANYWHERE = /^(table|pivot|unpivot)$/;
const ENDS_CLAUSE = /^(select|values|where|group|having|window|qualify|order|limit|union|intersect|except)$/;
const NOT_A_TABLE = /^(lateral|only|table|dual)$/;
const CALLS_WITH_FROM = /^(extract|substring|substr|trim|overlay)$/;

/** The names as the warehouse would store them. */
export function findUnqualifiedTables(sql: string, dialect: Dialect): string[] {
  const tokens = tokenize(sql, dialect.syntax).filter(isCode);
  const textAt = (at: number): string => tokens[at]?.text.toLowerCase() ?? '';
  const found = new Set<string>();
  const enclosing: Level[] = [];
  let level: Level = { ctes: [] };
  for (const [at, token] of tokens.entries()) {
    const [previous, text, next] = [textAt(at - 1), textAt(at), textAt(at + 1)];
    const isAtTable: boolean = level.clause === 'from' && BEFORE_TABLE.test(previous);
    if (text === '(') {
      enclosing.push(level);
      const ctes = openBracket(level, previous);
      level = { ctes, clause: isAtTable ? 'from' : undefined, hasFromArgument: CALLS_WITH_FROM.test(previous) };
    } else if (text === ')') {
      level = enclosing.pop() ?? level;
    } else if (previous === '.') {
      // The later part of a dotted name is neither a keyword nor a table of its own.
    } else if (text === 'with' && (previous === '' || previous === '(')) {
      level.clause = 'with';
    } else if (ENDS_CLAUSE.test(text)) {
      level.clause = undefined;
    } else if (text === 'from') {
      if (previous !== 'distinct' && !level.hasFromArgument) level.clause = 'from';
    } else if (level.clause === 'with' && /^(with|recursive|,)$/.test(previous)) {
      if (text === 'recursive') level.isRecursive = true;
      else level.pendingCte = nameOf(token, dialect)?.toLowerCase();
    } else if ((isAtTable || BEFORE_TABLE_ANYWHERE.test(previous)) && next !== '.' && next !== '(') {
      const name = NOT_A_TABLE.test(text) ? undefined : nameOf(token, dialect);
      if (name !== undefined && !level.ctes.includes(name.toLowerCase())) found.add(name);
    }
  }
  return [...found];
}

/** The common table expressions in scope inside a bracket. One that the bracket defines is added to `level`. */
function openBracket(level: Level, previous: string): readonly string[] {
  const { ctes, pendingCte } = level;
  if (pendingCte === undefined || (previous !== 'as' && previous !== 'materialized')) return ctes;
  level.ctes = [...ctes, pendingCte];
  level.pendingCte = undefined;
  return level.isRecursive ? level.ctes : ctes;
}

function nameOf({ kind, text }: SqlToken, dialect: Dialect): string | undefined {
  if (kind === 'word') return dialect.fold(text);
  const [, quote, inner] = /^(["`])(.+)\1$/s.exec(text) ?? [];
  return quote && inner?.replaceAll(quote + quote, quote);
}

/**
 * Lists the names in a query that must be stored tables or views. `outlineSql` lists whatever stands in a table's place,
 * so the query is first rewritten without what is proved to be something else.
 */
import type { Dialect, DottedName, SqlToken } from '../../warehouse/index.js';
import { DoubtError, nameOfToken, outlineSql, readBracket } from '../../warehouse/index.js';

/** A common table expression. Its name means it between the positions `from` and `to`, which leave out its own body. */
interface Cte {
  readonly name: string;
  readonly at: number;
  readonly from: number;
  readonly to: number;
}

/** Stands for a text or a number, which some engines take for a path or a table's name. */
const LITERAL = 'dq_literal';
/** Takes a table's place, and is not a name. */
const NO_NAME = '0';
const TAKES_FROM = /^(extract|substring|substr|trim|overlay)$/;
/** They make rows from their arguments alone. The engine's rules say which of them it has. */
const ROW_MAKERS = /^(unnest|flatten|split_to_table|explode|posexplode|values|numbers)$/;

export function listTableNames(tokens: readonly SqlToken[], dialect: Dialect): readonly DottedName[] {
  const texts = tokens.map(({ text }) => text.toLowerCase());
  const ctes = findCtes(tokens, dialect);
  const argumentMarks = findFromArguments(tokens, texts);
  const rewritten = tokens.map((token, at) => {
    const [previous, text = '', next] = [texts[at - 1], texts[at], texts[at + 1]];
    if (text === '.' && next === '.') throw new DoubtError('it leaves out the schema in a name');
    if (token.kind === 'string' || (token.kind === 'word' && /^\d+[^\d]/.test(text))) return LITERAL;
    if (text === 'from' || text === 'join')
      return argumentMarks.has(at) || isDistinctFrom(texts, at) ? NO_NAME : token.text;
    if (previous === '.' || next === '.') return token.text;
    if (next === '(' && ROW_MAKERS.test(text)) return NO_NAME;
    const opensQuery = previous === '(' && (text === 'select' || text === 'with');
    const isBeforeCall = next === '(' || (tokens[at + 1]?.kind === 'word' && texts[at + 2] === '(');
    const opensCall = (text === 'lateral' || text === 'table') && isBeforeCall;
    if (opensQuery || opensCall) return `${NO_NAME} ${text}`;
    const name = nameOfToken(token, dialect);
    return ctes.some((cte) => cte.name === name && cte.from < at && at < cte.to) ? NO_NAME : token.text;
  });
  const { tables } = outlineSql(rewritten.join(' '), dialect);
  if (tables.some((name) => name.includes(dialect.fold(LITERAL))))
    throw new DoubtError('it may name a table or a file by a text or a number');
  return tables;
}

export function findCtes(tokens: readonly SqlToken[], dialect: Dialect): Cte[] {
  const textAt = (at: number): string | undefined => tokens[at]?.text.toLowerCase();
  const ctes: Cte[] = [];
  for (const start of tokens.keys()) {
    if (textAt(start) !== 'with' || (start > 0 && textAt(start - 1) !== '(')) continue;
    const to = start === 0 ? tokens.length : readBracket(tokens, start - 1).close;
    for (let at = start + (textAt(start + 1) === 'recursive' ? 2 : 1); ; ) {
      const name = nameOfToken(tokens[at], dialect);
      const as = textAt(at + 1) === '(' ? readBracket(tokens, at + 1).close + 1 : at + 1;
      if (name === undefined || textAt(as) !== 'as' || textAt(as + 1) !== '(') break;
      const from = readBracket(tokens, as + 1).close;
      ctes.push({ name, at, from, to });
      if (textAt(from + 1) !== ',') break;
      at = from + 2;
    }
  }
  return ctes;
}

/** The positions of each `from` that parts two arguments, as in `extract(year from placed_at)`. */
function findFromArguments(tokens: readonly SqlToken[], texts: readonly string[]): Set<number> {
  const found = texts.flatMap((text, at) => {
    if (!TAKES_FROM.test(text) || texts[at + 1] !== '(') return [];
    const { inside } = readBracket(tokens, at + 1);
    return inside.some((each) => texts[each] === 'select') ? [] : inside.filter((each) => texts[each] === 'from');
  });
  return new Set(found);
}

function isDistinctFrom(texts: readonly string[], at: number): boolean {
  return /(^| )is( not)? distinct$/.test(texts.slice(Math.max(0, at - 3), at).join(' '));
}

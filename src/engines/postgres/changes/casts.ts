/**
 * Finds the casts in a query, and writes a query by which the server proves that none turns text into a time. Such a
 * cast reads the clock whenever the text is `now` or `today`.
 */
import { DoubtError, readBracket, readDottedName, type SqlOutline, type SqlToken } from '../../../warehouse/index.js';
import { postgresDialect } from '../dialect.js';

interface Cast {
  /** The last part of the type's name, or the first word of a name such as `timestamp with time zone`. */
  readonly type: string;
  /** The positions of the operand's first token, and of the one after its last. A typed literal has no operand. */
  readonly operand?: readonly [start: number, end: number];
}

/** Words before a bracket that are not the name of a function. */
const BEFORE_BRACKET = /^(select|where|and|or|not|when|then|else|on|by|between|having|case|distinct|from|zone)$/i;

/** Every cast, in each of its spellings. A call or a word before a string is listed too, as its name may be a type's. */
export function findCasts({ tokens, calls }: SqlOutline): Cast[] {
  const casts: Cast[] = [];
  const typePositions = new Set<number>();
  const addCast = (typeAt: number, operand: Cast['operand']): void => {
    const name = readDottedName(tokens, typeAt, postgresDialect);
    const end = typeAt + 2 * name.length - 1;
    typePositions.add(end);
    const hasZone = name[0] === 'time' && tokens.slice(end, end + 4).some(({ text }) => /^with$/i.test(text));
    casts.push({ type: hasZone ? 'timetz' : (name.at(-1) ?? ''), operand });
  };
  for (const [at, { kind, text }] of tokens.entries()) {
    const next = tokens[at + 1];
    if (text === ':' && next?.text === ':') addCast(at + 2, [startOfOperand(tokens, at - 1), at]);
    else if (/^(cast|treat)$/i.test(text) && next?.text === '(') {
      const as = readBracket(tokens, at + 1).inside.findLast((inner) => /^as$/i.test(tokens[inner]?.text ?? ''));
      if (as !== undefined) addCast(as + 1, [at + 2, as]);
    } else if (kind !== 'symbol' && next?.kind === 'string') addCast(at, undefined);
  }
  for (const { name, bracket } of calls) {
    const { inside, close } = readBracket(tokens, bracket);
    const hasOneArgument = !inside.some((at) => tokens[at]?.text === ',');
    if (hasOneArgument && !typePositions.has(bracket))
      casts.push({ type: name.at(-1) ?? '', operand: [bracket + 1, close] });
  }
  return casts;
}

/** Where the operand of `::` starts, given its last token. -1 if it has a form that is not followed here. */
function startOfOperand(tokens: readonly SqlToken[], last: number): number {
  let at = last;
  if (tokens[at]?.text === ')') {
    for (let depth = 1; depth > 0 && at > 0; ) {
      at--;
      if (tokens[at]?.text === ')') depth++;
      if (tokens[at]?.text === '(') depth--;
    }
    const before = tokens[at - 1];
    if (before?.kind === 'quoted' || (before?.kind === 'word' && !BEFORE_BRACKET.test(before.text))) at--;
  } else if (tokens[at]?.kind === 'symbol') return -1;
  while (tokens[at - 1]?.text === '.') at -= 2;
  return tokens[at - 1]?.text === ':' ? startOfOperand(tokens, at - 3) : at;
}

/**
 * A query that reads no row, and is valid only if the operand of each of these casts is a date or a timestamp already.
 * Undefined if they are all of literals, whose text can be read.
 */
export function operandsAreTimesSql(tokens: SqlOutline['tokens'], casts: readonly Cast[]): string | undefined {
  const texts = tokens.map(({ text }) => text);
  let hasOperand = false;
  for (const [start, end] of casts.flatMap(({ operand }) => (operand ? [operand] : []))) {
    if (start < 0) throw new DoubtError('dq cannot tell what it casts to a time');
    if (end === start + 1 && (tokens[start]?.kind === 'string' || /^null$/i.test(tokens[start]?.text ?? ''))) continue;
    texts[start] = `coalesce(${texts[start]}`;
    texts[end - 1] += ', null::date)';
    hasOperand = true;
  }
  if (!hasOperand) return undefined;
  const spaced = texts.map((text, at) => (tokens[at]?.isAfterSpace ? ` ${text}` : text));
  return `select from (${spaced.join('').replace(/;$/, '')}) dq_casts where false`;
}

import { sum } from '../../../support/collections.js';
import { excerpt, type Loading, setOption } from './loading.js';
import {
  type Column,
  type Complaint,
  ifText,
  matcherOf,
  matchSql,
  misfit,
  type Reading,
  spellingSql,
  Tally,
} from './reading.js';

type Mark = '.' | ',';

const SIGN = '[-+−]?';
const LEAD = `${SIGN}[1-9]\\d{0,2}`;
const GAP = "[ \u00a0\u202f'’]";
const EXPONENT = 'e[-+]?\\d{1,3}';

const SPELLINGS = {
  whole: '-?(?:0|[1-9]\\d*)',
  pointOrThousands: `${LEAD}\\.\\d{3}`,
  point: '-?(?:0|[1-9]\\d*)\\.\\d+',
  code: '0\\d+|\\+\\d{7,}',
  commaOrThousands: `${LEAD},\\d{3}`,
  dressedWhole: `${SIGN}\\d+|${LEAD}(?:${GAP}\\d{3})+`,
  dressedPoint: `${SIGN}(?:\\d*\\.\\d+|\\d+\\.)|${LEAD}(?:(?:,\\d{3})+(?:\\.\\d+)?|(?:${GAP}\\d{3})+\\.\\d+)`,
  comma: `${SIGN}\\d*,\\d+|${LEAD}(?:(?:\\.\\d{3})+(?:,\\d+)?|(?:${GAP}\\d{3})+,\\d+)`,
  wholeExponent: `${SIGN}\\d+${EXPONENT}`,
  pointExponent: `${SIGN}\\d*\\.\\d+${EXPONENT}`,
  commaExponent: `${SIGN}\\d*,\\d+${EXPONENT}`,
  notFinite: 'nan|[-+]?inf(?:inity)?',
  withUnit: '[-+]?[$€£¥] ?-?\\d[\\d.,]*|-?\\d[\\d., ]*(?:[ \u00a0]?[%$€£¥]|-)|\\([$€£¥]?\\d[\\d.,]*\\)',
};
type Spelling = keyof typeof SPELLINGS;

const WHOLE: readonly Spelling[] = ['whole', 'dressedWhole', 'code', 'wholeExponent'];
const EITHER: readonly Spelling[] = ['pointOrThousands', 'commaOrThousands'];
const PROVES: Record<Mark, readonly Spelling[]> = {
  '.': ['point', 'dressedPoint', 'pointExponent'],
  ',': ['comma', 'commaExponent'],
};
const EXPONENTS: readonly Spelling[] = ['wholeExponent', 'pointExponent', 'commaExponent'];
/** What DuckDB casts as it stands, where the decimal mark is a point. */
const CASTABLE: readonly string[] = ['whole', 'point', 'code'];

/** Places among the measures of a tally. */
const LENGTH = 0;
const SHORTEST = 1;
const OUTDOES_DOUBLE = 6;
const DIGITS: Record<Mark, { before: number; after: number }> = {
  '.': { before: 2, after: 3 },
  ',': { before: 4, after: 5 },
};

export const LIKE_NUMBER = matcherOf(Object.values(SPELLINGS));

export type NumberTally = Tally<Spelling>;

export function tallyNumbers(loading: Loading, stored: string, { sql }: Column): Promise<NumberTally> {
  const around = (mark: Mark): string[] => {
    const at = `nullif(strpos(${sql}, '${mark}'), 0)`;
    return [`coalesce(${at} - 1, length(${sql}))`, `coalesce(length(${sql}) - ${at}, 0)`];
  };
  const digits = (of: string): string => `trim(regexp_replace(${of}, 'e.*|\\D', '', 'g'), '0')`;
  return Tally.of(loading, stored, sql, SPELLINGS, [
    `length(${sql})`,
    `-length(${sql})`,
    ...around('.'),
    ...around(','),
    `case when length(${sql}) > 16 then (${digits(sql)} <> ${digits(`try_cast(replace(${sql}, ',', '.') as double)::varchar`)}) is not false end::int`,
  ]);
}

/** The decimal mark that most of the telling values have, if any value tells. */
export function markOf(tallies: readonly NumberTally[]): Mark | undefined {
  const votes = (mark: Mark): number => sum(tallies.map((tally) => tally.count(...PROVES[mark])));
  if (votes('.') === votes(',')) return undefined;
  return votes('.') > votes(',') ? '.' : ',';
}

export interface NumberContext {
  readonly declaredMark?: Mark;
  /** What the file's columns tell together. */
  readonly fileMark?: Mark;
  readonly delimiter?: string;
}

/** Undefined if the column is text after all. */
export function readNumbers(column: Column, tally: NumberTally, context: NumberContext): Reading | undefined {
  const { sql, declared } = column;
  if (!declared && areCodes(tally)) return undefined;
  const known = context.declaredMark ?? markOf([tally]) ?? context.fileMark ?? usualMark(tally, context.delimiter);
  const mark = known ?? '.';
  const allowed = [
    ...WHOLE,
    ...PROVES[mark],
    ...(known ? EITHER : []),
    ...(declared === 'DOUBLE' ? ['notFinite'] : []),
  ];
  const good = tally.found.filter((name) => allowed.includes(name) && (declared || name !== 'code'));
  const type = declared && declared !== 'DECIMAL' ? declared : typeFor(tally, good, mark);
  if (!type) return undefined;

  const isCastable = good.every((name) => CASTABLE.includes(name) || (name === 'pointOrThousands' && mark === '.'));
  const dropped = `${GAP}|[${mark === '.' ? ',' : '.'}]`.replaceAll("'", "''");
  const cleaned = `replace(${isCastable ? sql : `replace(regexp_replace(${sql}, '${dropped}', '', 'g'), ',', '.')`}, '−', '-')`;
  // The two-step cast is there because text becomes a wide decimal many times more slowly than a narrow one.
  const narrow = declared ? undefined : narrowType(tally, good, mark, type);
  let value = `try_cast(${narrow ? `try_cast(${cleaned} as ${narrow})` : cleaned} as ${type})`;
  if (type === 'DOUBLE' && !declared) value = `nullif(nullif(${value}, 'inf'), '-inf')`;
  const guards = [
    ...(good.length < tally.found.length ? [isAmong(sql, good)] : []),
    ...(declared && type !== 'DOUBLE' ? [keepsDigits(cleaned, type)] : []),
  ];
  return {
    value: guards.length > 0 ? `case when ${guards.join(' and ')} then ${value} end` : value,
    complain: (text) => complain(column, text, type, known),
  };
}

/** Leading zeros mark codes, unless they are so rare, among numbers of all lengths, that they may be slips. */
function areCodes(tally: NumberTally): boolean {
  const codes = tally.count('code');
  const digits: Spelling[] = ['whole', 'code'];
  const oneLength = tally.largest(LENGTH, digits) === -tally.largest(SHORTEST, digits);
  const amounts = tally.count(...EITHER, ...PROVES['.'], ...PROVES[',']);
  return codes > amounts && (oneLength || codes * 100 >= tally.count(...tally.found));
}

/** Where commas are not delimiters they may be decimal marks, and then 1.234 is over a thousand. */
function usualMark(tally: NumberTally, delimiter: string | undefined): Mark | undefined {
  return delimiter === ',' && tally.count('commaOrThousands') === 0 ? '.' : undefined;
}

function digitsOf(
  tally: NumberTally,
  good: readonly (Spelling | 'other')[],
  mark: Mark,
): { whole: number; scale: number } {
  const largest = (measure: number): number => Math.max(0, tally.largest(measure, good));
  return { whole: Math.max(1, largest(DIGITS[mark].before)), scale: largest(DIGITS[mark].after) };
}

/** Exact wherever DuckDB has an exact type. Whole numbers too long for any are identifiers, and stay text. */
function typeFor(tally: NumberTally, good: readonly (Spelling | 'other')[], mark: Mark): string | undefined {
  const { whole, scale } = digitsOf(tally, good, mark);
  if (EXPONENTS.some((name) => good.includes(name))) return 'DOUBLE';
  // Doubles that a program printed in full. As decimals this fine, their products would overflow.
  if (scale > 12 && tally.largest(OUTDOES_DOUBLE, good) < 1) return 'DOUBLE';
  if (scale > 0) return whole + scale <= 38 ? `DECIMAL(38,${scale})` : 'DOUBLE';
  if (whole <= 18) return 'BIGINT';
  return whole <= 38 ? 'HUGEINT' : undefined;
}

function narrowType(
  tally: NumberTally,
  good: readonly (Spelling | 'other')[],
  mark: Mark,
  type: string,
): string | undefined {
  const { whole, scale } = digitsOf(tally, good, mark);
  return type.startsWith('DECIMAL') && whole + scale <= 18 ? `DECIMAL(18,${scale})` : undefined;
}

function isAmong(sql: string, good: readonly string[]): string {
  return good.length > 0
    ? `${spellingSql(SPELLINGS, sql)} in (${good.map((name) => `'${name}'`).join(', ')})`
    : 'false';
}

/** A cast rounds away the digits that its type has no room for. */
function keepsDigits(cleaned: string, type: string): string {
  const scale = /,(\d+)\)/.exec(type)?.[1] ?? '0';
  return `case when ${cleaned} ilike '%e%' then try_cast(${cleaned} as ${type})::double = try_cast(${cleaned} as double)
    else not ${matchSql(cleaned, `.*\\.\\d{${scale}}\\d*[1-9]\\d*`)} end`;
}

function complain(column: Column, text: string, type: string, mark: Mark | undefined): Complaint {
  const is = (...names: Spelling[]): boolean => matcherOf(names.map((name) => SPELLINGS[name])).test(text);
  const typed = (name: string): string => `types: {${excerpt(column.name)}: ${name}}`;
  if (!mark && is(...EITHER)) {
    return {
      cause: 'whose mark could stand for decimals or for thousands',
      hint: `Say which mark stands for decimals: ${setOption('decimal: "."')}, or \`decimal: ","\`.`,
    };
  }
  if (!column.declared && is('code')) {
    return {
      cause: 'which is written like a code, among numbers that are not',
      hint: `For codes, ${setOption(typed('text'))}. For numbers, set \`${typed('decimal')}\`.`,
    };
  }
  if (!is(...PROVES[mark ?? '.'], ...EITHER) && is(...PROVES[mark === ',' ? '.' : ','])) {
    return {
      cause: `but its decimal mark is "${mark ?? '.'}"`,
      hint: `Mend the value, or ${setOption('decimal')}. ${ifText(column)}`,
    };
  }
  const kind = type === 'BIGINT' ? 'a whole number' : `a ${type.toLowerCase()}`;
  return misfit(column, column.declared ? kind : 'a number', text);
}

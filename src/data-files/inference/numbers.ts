import { excerpt, type FileLoadContext, setOption } from '../load-context.js';
import type { FilePart } from '../raw-table.js';
import {
  type Column,
  type ColumnParser,
  type Complaint,
  ifText,
  matcherOf,
  matchSql,
  misfit,
  spellingSql,
} from './column-parser.js';
import { CELL, type Tally, tallyColumns } from './format-counts.js';

type Mark = '.' | ',';

const SIGN = '[-+−]?';
const LEAD = `${SIGN}[1-9]\\d{0,2}`;
const GAP = "[ \u00a0\u202f'’]";
const EXPONENT = 'e[-+]?\\d{1,3}';

const SPELLINGS = {
  whole: '-?(?:0|[1-9]\\d*)',
  pointOrThousands: `${LEAD}\\.\\d{3}`,
  point: '-?(?:0|[1-9]\\d*)\\.\\d+',
  code: '0\\d+|\\+\\d{7,}|\\+\\d{1,3}(?:[ .\u00a0]\\d{3}){2,}',
  commaOrThousands: `${LEAD},\\d{3}`,
  dressedWhole: `${SIGN}\\d+|${LEAD}(?:${GAP}\\d{3})+`,
  dressedPoint: `${SIGN}(?:\\d*\\.\\d+|\\d+\\.)|${LEAD}(?:(?:,\\d{3})+(?:\\.\\d+)?|(?:${GAP}\\d{3})+\\.\\d+)`,
  comma: `${SIGN}\\d*,\\d+|${LEAD}(?:(?:\\.\\d{3})+(?:,\\d+)?|(?:${GAP}\\d{3})+,\\d+)`,
  bareExponent: '\\d+e\\d{1,3}',
  wholeExponent: `${SIGN}\\d+${EXPONENT}`,
  pointExponent: `${SIGN}\\d*\\.\\d+${EXPONENT}`,
  commaExponent: `${SIGN}\\d*,\\d+${EXPONENT}`,
  notFinite: 'nan|[-+]?inf(?:inity)?',
  withUnit: '[-+]?[$€£¥] ?-?\\d[\\d.,]*|-?\\d[\\d., ]*(?:[ \u00a0]?[%$€£¥]|-)|\\([$€£¥]?\\d[\\d.,]*\\)',
};
type Spelling = keyof typeof SPELLINGS;

const WHOLE: readonly Spelling[] = ['whole', 'dressedWhole', 'code', 'bareExponent', 'wholeExponent'];
const EITHER: readonly Spelling[] = ['pointOrThousands', 'commaOrThousands'];
const PROVES: Record<Mark, readonly Spelling[]> = {
  '.': ['point', 'dressedPoint', 'pointExponent'],
  ',': ['comma', 'commaExponent'],
};
const EXPONENTS: readonly Spelling[] = ['bareExponent', 'wholeExponent', 'pointExponent', 'commaExponent'];
/** What DuckDB casts as it stands, where the decimal mark is a point. */
const CASTABLE: readonly string[] = ['whole', 'point', 'code', 'bareExponent', 'wholeExponent', 'pointExponent'];

/** Places among the measures of a tally. */
const LENGTH = 0;
const SHORTEST = 1;
const OUTDOES_DOUBLE = 6;
const IS_NOT_GROUPED_CODE = 7;
const ENDS_IN_ZERO = 8;
const FEWEST_AFTER_COMMA = 9;
const HAS_POINT = 10;
const OVERFLOWS = 11;
const DIGITS: Record<Mark, { before: number; after: number }> = {
  '.': { before: 2, after: 3 },
  ',': { before: 4, after: 5 },
};

/** Phone and account numbers in full groups of three digits, and IP addresses. */
const GROUPED_CODE = '\\d{3}(?:[ .]\\d{3}){2,}|\\d{1,3}(?:\\.[12]\\d\\d){3}';
/** A spreadsheet shows a whole number of 12 digits or more as 1.23457E+11, and saves it so. */
const ROUNDED_ID = { digits: 12, length: '1.23457E+11'.length };

export const LIKE_NUMBER = matcherOf(Object.values(SPELLINGS));

export type NumberTally = Tally<Spelling>;

export function tallyNumbers(
  loading: FileLoadContext,
  stored: string,
  columns: readonly Column[],
): Promise<Map<Column, NumberTally>> {
  const sql = CELL;
  const around = (mark: Mark): string[] => {
    const at = `nullif(strpos(${sql}, '${mark}'), 0)`;
    return [`coalesce(${at} - 1, length(${sql}))`, `coalesce(length(${sql}) - ${at}, 0)`];
  };
  const digits = (of: string): string => `trim(regexp_replace(${of}, 'e.*|\\D', '', 'g'), '0')`;
  return tallyColumns(loading, stored, columns, SPELLINGS, [
    `length(${sql})`,
    `-length(${sql})`,
    ...around('.'),
    ...around(','),
    `case when length(${sql}) > 15 then (${digits(sql)} <> ${digits(`try_cast(replace(${sql}, ',', '.') as double)::varchar`)}) is not false end::int`,
    `case when strlen(${sql}) < 11 then 1 else (not ${matchSql(sql, GROUPED_CODE)})::int end`,
    `suffix(${sql}, '0')::int`,
    `strpos(${sql}, ',') - strlen(${sql})`,
    `contains(${sql}, '.')::int`,
    `(strlen(${sql}) > 200 or regexp_matches(${sql}, '[eE][+]?\\d{3}'))::int`,
  ]);
}

/** The decimal mark that most of the telling values have, if any value tells. */
function markOf(tally: NumberTally): Mark | undefined {
  const votes = (mark: Mark): number => tally.count(...PROVES[mark]);
  if (votes('.') === votes(',')) return undefined;
  return votes('.') > votes(',') ? '.' : ',';
}

/** The mark by which one file's 1.234 and 1,234 are read, if that file's own values in the column show it. */
function provenMark(tally: NumberTally, delimiter: string | undefined): Mark | undefined {
  const mark = markOf(tally);
  // Where commas are not delimiters they may be decimal marks, and then 1.234 is over a thousand.
  if (delimiter !== ',') return mark;
  if (!mark) return tally.count('commaOrThousands') === 0 ? '.' : undefined;
  // Where they are, a stray "1,5" does not turn many a 1.250 into 1250.
  const isStray = tally.largest(HAS_POINT, ['comma']) < 1 && tally.count('comma') < tally.count('pointOrThousands');
  return mark === ',' && isStray ? undefined : mark;
}

export interface NumberContext {
  readonly declaredMark?: Mark;
  readonly parts: readonly FilePart[];
}

/** Undefined if the column is text after all. */
export function readNumbers(column: Column, tally: NumberTally, context: NumberContext): ColumnParser | undefined {
  const { sql, declared } = column;
  const { declaredMark, parts } = context;
  const isCsv = parts[0]?.delimiter !== undefined;
  if (!declared && (areCodes(tally) || (isCsv && !declaredMark && areCodesLikeNumbers(tally)))) return undefined;
  const mark = declaredMark ?? markOf(tally) ?? '.';
  const withEither = tally.partsWhere((own) => own.count(...EITHER) > 0);
  const doubtful = declaredMark
    ? []
    : tally.partsWhere((own, part) => own.count(...EITHER) > 0 && provenMark(own, parts[part]?.delimiter) !== mark);
  const hasLists = !declared && !declaredMark && parts[0]?.delimiter === ',' && areLists(tally);
  const hasRoundedIds = !declared && areRoundedIds(tally, isCsv);
  const allowed = [
    ...WHOLE,
    ...(hasLists ? [] : PROVES[mark]),
    ...(doubtful.length < withEither.length ? EITHER : []),
    ...(declared === 'DOUBLE' ? ['notFinite'] : []),
  ].filter((name) => !hasRoundedIds || !EXPONENTS.includes(name as Spelling));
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
    ...(doubtful.length > 0 ? [`not (part in (${doubtful.join(', ')}) and ${isAmong(sql, EITHER)})`] : []),
    ...(declared && type !== 'DOUBLE' ? [keepsDigits(cleaned, type)] : []),
  ];
  // The type was sized for these very values, so each casts. Without guards, a wide table loads many times faster.
  if (!declared && isCastable && guards.length === 0 && tally.largest(OVERFLOWS, good) < 1) {
    const digits = tally.hasBlanks ? `nullif(trim(${cleaned}), '')` : cleaned;
    return { value: `${digits}${narrow ? `::${narrow}` : ''}::${type}` };
  }
  return {
    value: guards.length > 0 ? `case when ${guards.join(' and ')} then ${value} end` : value,
    complain: (text) =>
      complain(column, text, { type, mark, isMarkInDoubt: doubtful.length > 0, hasLists, hasRoundedIds }),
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

/** Nothing but codes such as 612 345 678, or codes of one length of which some have an E, as 12E3 among 1234. */
function areCodesLikeNumbers(tally: NumberTally): boolean {
  const numeric = tally.found.filter((name) => name !== 'other');
  if (numeric.length > 0 && tally.largest(IS_NOT_GROUPED_CODE, numeric) < 1) return true;
  const oneLength = tally.largest(LENGTH, numeric) === -tally.largest(SHORTEST, numeric);
  return oneLength && numeric.length === 2 && tally.count('bareExponent') > 0 && tally.count('whole') > 1;
}

/** Decimals are padded with zeros to one length, or not at all. "1,2" beside "3,10" is more likely a list. */
function areLists(tally: NumberTally): boolean {
  const largest = (measure: number): number => tally.largest(measure, ['comma']);
  const isUneven = largest(DIGITS[','].after) > -largest(FEWEST_AFTER_COMMA);
  return isUneven && largest(ENDS_IN_ZERO) > 0 && largest(HAS_POINT) < 1;
}

/** Whether numbers with an exponent stand among long whole numbers that they would round, or were rounded from. */
function areRoundedIds(tally: NumberTally, isCsv: boolean): boolean {
  if (tally.count(...EXPONENTS) === 0) return false;
  if (tally.largest(OUTDOES_DOUBLE, ['whole']) > 0 && tally.count('point', 'comma') === 0) return true;
  const isShown = tally.largest(LENGTH, ['pointExponent', 'commaExponent']) === ROUNDED_ID.length;
  const areAllLong = tally.count('whole') > 0 && -tally.largest(SHORTEST, ['whole']) >= ROUNDED_ID.digits;
  return isCsv && isShown && areAllLong && tally.count('point', 'comma') === 0;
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
  if (scale > 0 && whole + scale <= 38) return `DECIMAL(38,${scale})`;
  if (scale > 0) return tally.largest(OUTDOES_DOUBLE, ['whole']) > 0 ? undefined : 'DOUBLE';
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

/** What was decided about a column, for saying why one of its values cannot be read. */
interface Decision {
  readonly type: string;
  readonly mark: Mark;
  readonly isMarkInDoubt: boolean;
  readonly hasLists: boolean;
  readonly hasRoundedIds: boolean;
}

function complain(column: Column, text: string, decision: Decision): Complaint {
  const { type, mark } = decision;
  const is = (...names: Spelling[]): boolean => matcherOf(names.map((name) => SPELLINGS[name])).test(text);
  const typed = (name: string): string => `types: {${excerpt(column.name)}: ${name}}`;
  if (decision.hasRoundedIds && is(...EXPONENTS)) {
    return {
      cause: 'which has an exponent, among long whole numbers; a spreadsheet may have rounded it',
      hint: `Export the column as text. If rounding does no harm, ${setOption(typed('double'))}. ${ifText(column)}`,
    };
  }
  if (decision.hasLists && is('comma')) {
    return {
      cause: 'which could be a decimal or a list',
      hint: `For decimals, ${setOption('decimal: ","')}. For lists, set \`${typed('text')}\`.`,
    };
  }
  if (decision.isMarkInDoubt && is(...EITHER)) {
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
  if (!is(...PROVES[mark], ...EITHER) && is(...PROVES[mark === ',' ? '.' : ','])) {
    return {
      cause: `but its decimal mark is "${mark}"`,
      hint: `Mend the value, or ${setOption('decimal')}. ${ifText(column)}`,
    };
  }
  const kind = type === 'BIGINT' ? 'a whole number' : `a ${type.toLowerCase()}`;
  return misfit(column, column.declared ? kind : 'a number', text);
}

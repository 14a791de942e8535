/**
 * Builds the parser of a numeric column from the formats of its values: picks the decimal mark and an exact type, and
 * leaves columns of codes as text. A value with two possible readings, such as `1,234`, is reported rather than guessed.
 */

import type { FilePart } from '../raw-table.js';
import { type Column, type ColumnParser, formatNameSql, matchSql } from './column-parser.js';
import { explainNumberFailure } from './number-errors.js';
import {
  AMBIGUOUS_FORMATS,
  type DecimalMark,
  EXPONENT_FORMATS,
  FORMATS_BY_MARK,
  GROUP_SEPARATOR,
  NUMBER_FORMATS,
  type NumberCounts,
  type NumberFormat,
} from './number-formats.js';

type Formats = readonly (NumberFormat | 'other')[];

interface NumberOptions {
  /** The `decimal` option. */
  readonly declaredMark?: DecimalMark;
  /** The table's files. In SQL, the column `part` holds the index of a row's file. */
  readonly parts: readonly FilePart[];
}

/** The most digits that a column's values have before and after the decimal mark. */
interface Digits {
  readonly whole: number;
  readonly scale: number;
}

const WHOLE_FORMATS: Formats = ['whole', 'formattedWhole', 'code', 'bareExponent', 'wholeExponent'];
/** Formats that cannot hold the Unicode minus sign. */
const ASCII_SIGN_FORMATS: Formats = ['whole', 'point', 'code', 'bareExponent'];
/** Formats that DuckDB casts as they are. */
const CASTABLE_FORMATS: Formats = ['whole', 'point', 'code', 'bareExponent', 'wholeExponent', 'pointExponent'];

/** A spreadsheet shows a whole number of 12 digits or more as 1.23457E+11, and saves it that way. */
const ROUNDED_ID = { digits: 12, length: '1.23457E+11'.length };
/** The most digits that fit in DuckDB's 64-bit and 128-bit numeric types. */
const MAX_NARROW_DIGITS = 18;
const MAX_DIGITS = 38;

/** Undefined if the column is better read as text. */
export function numberParser(column: Column, counts: NumberCounts, options: NumberOptions): ColumnParser | undefined {
  const { sql, declared } = column;
  const { declaredMark, parts } = options;
  const isCsv = parts[0]?.delimiter !== undefined;
  if (!declared && areCodes(counts)) return undefined;
  if (!declared && isCsv && !declaredMark && areCodesLikeNumbers(counts)) return undefined;

  const mark = declaredMark ?? majorityMark(counts) ?? '.';
  const hasAmbiguous = (ofFile: NumberCounts): boolean => ofFile.count(...AMBIGUOUS_FORMATS) > 0;
  // The files whose ambiguous values cannot be read, because their other values do not prove the mark.
  const unprovenParts = declaredMark
    ? []
    : counts.partsWhere((ofFile, part) => hasAmbiguous(ofFile) && provenMark(ofFile, parts[part]?.delimiter) !== mark);
  const hasLists = !declared && !declaredMark && parts[0]?.delimiter === ',' && areLists(counts);
  const hasRoundedIds = !declared && areRoundedIds(counts, isCsv);

  // The formats that are parsed. A value in any other is reported.
  const allowed = new Set(WHOLE_FORMATS);
  if (!hasLists) for (const format of FORMATS_BY_MARK[mark]) allowed.add(format);
  // At least one file proves the mark. A guard below still rejects the ambiguous values of the others.
  if (unprovenParts.length < counts.partsWhere(hasAmbiguous).length) {
    for (const format of AMBIGUOUS_FORMATS) allowed.add(format);
  }
  if (declared === 'DOUBLE') allowed.add('notFinite');
  if (!declared) allowed.delete('code');
  if (hasRoundedIds) for (const format of EXPONENT_FORMATS) allowed.delete(format);
  const accepted = counts.found.filter((format) => allowed.has(format));

  const digits = countDigits(counts, accepted, mark);
  const type = declared && declared !== 'DECIMAL' ? declared : inferType(counts, accepted, digits);
  if (!type) return undefined;

  const isCastable = accepted.every(
    (format) => CASTABLE_FORMATS.includes(format) || (format === 'pointOrThousands' && mark === '.'),
  );
  let cleaned = isCastable ? sql : withoutSeparatorsSql(sql, mark);
  // The Unicode minus is replaced only where it can occur: planning a function call for each of thousands of columns
  // takes seconds.
  if (!accepted.every((format) => ASCII_SIGN_FORMATS.includes(format))) cleaned = `replace(${cleaned}, '−', '-')`;
  // Text is cast to a narrow decimal many times faster than to a wide one, so it goes through the narrow one.
  const fitsNarrow = !declared && type.startsWith('DECIMAL') && digits.whole + digits.scale <= MAX_NARROW_DIGITS;
  const narrowType = fitsNarrow ? `DECIMAL(${MAX_NARROW_DIGITS},${digits.scale})` : undefined;

  // A value that fails a guard becomes NULL, and so is reported.
  const guards: string[] = [];
  if (accepted.length < counts.found.length) guards.push(hasFormatSql(sql, accepted));
  if (unprovenParts.length > 0) {
    guards.push(`not (part in (${unprovenParts.join(', ')}) and ${hasFormatSql(sql, AMBIGUOUS_FORMATS)})`);
  }
  if (declared && type !== 'DOUBLE') guards.push(keepsDigitsSql(cleaned, type));

  // The type was sized for these values, so all of them cast. A plain cast loads a wide table many times faster.
  if (!declared && isCastable && guards.length === 0 && counts.largest('mayOverflow', accepted) < 1) {
    const text = counts.hasBlanks ? `nullif(trim(${cleaned}), '')` : cleaned;
    return { value: `${text}${narrowType ? `::${narrowType}` : ''}::${type}` };
  }

  let value = `try_cast(${narrowType ? `try_cast(${cleaned} as ${narrowType})` : cleaned} as ${type})`;
  // A number too large for DOUBLE becomes infinity, which is turned into NULL so that it is reported.
  if (type === 'DOUBLE' && !declared) value = `nullif(nullif(${value}, 'inf'), '-inf')`;
  const decision = { type, mark, isMarkAmbiguous: unprovenParts.length > 0, hasLists, hasRoundedIds };
  return {
    value: guards.length > 0 ? `case when ${guards.join(' and ')} then ${value} end` : value,
    explain: (text) => explainNumberFailure(column, text, decision),
  };
}

/** The decimal mark of most of the unambiguous values. Undefined in a tie. */
function majorityMark(counts: NumberCounts): DecimalMark | undefined {
  const points = counts.count(...FORMATS_BY_MARK['.']);
  const commas = counts.count(...FORMATS_BY_MARK[',']);
  if (points === commas) return undefined;
  return points > commas ? '.' : ',';
}

/** The mark by which to read one file's 1.234 and 1,234, if that file's own values in the column prove it. */
function provenMark(counts: NumberCounts, delimiter: string | undefined): DecimalMark | undefined {
  const mark = majorityMark(counts);
  // Where commas are not delimiters they may be decimal marks, and then 1.234 is over a thousand.
  if (delimiter !== ',') return mark;
  if (!mark) return counts.count('commaOrThousands') === 0 ? '.' : undefined;
  // In a comma-separated file, one mistyped "1,5" must not turn many values such as 1.250 into 1250.
  const mayBeTypo =
    counts.largest('hasPoint', ['comma']) < 1 && counts.count('comma') < counts.count('pointOrThousands');
  return mark === ',' && mayBeTypo ? undefined : mark;
}

/** Leading zeros mark codes, unless under 1% of the values have one and lengths vary: then they may be typos. */
function areCodes(counts: NumberCounts): boolean {
  const codes = counts.count('code');
  const decimals = counts.count(...AMBIGUOUS_FORMATS, ...FORMATS_BY_MARK['.'], ...FORMATS_BY_MARK[',']);
  const areCommon = codes * 100 >= counts.count(...counts.found);
  return codes > decimals && (haveOneLength(counts, ['whole', 'code']) || areCommon);
}

/** Whether all values are codes such as 612 345 678, or have one length and some hold an E, as 12E3 among 1234. */
function areCodesLikeNumbers(counts: NumberCounts): boolean {
  const numeric = counts.found.filter((format) => format !== 'other');
  if (numeric.length > 0 && counts.largest('isNotGroupedCode', numeric) < 1) return true;
  const mixesWholeAndExponent = numeric.length === 2 && counts.count('bareExponent') > 0 && counts.count('whole') > 1;
  return mixesWholeAndExponent && haveOneLength(counts, numeric);
}

/** Only the largest value of each measure is known, so the shortest length is the largest negated one. */
function haveOneLength(counts: NumberCounts, formats: Formats): boolean {
  return counts.largest('length', formats) === -counts.largest('negatedLength', formats);
}

/** Decimals are padded with zeros to one length, or not at all. So "1,2" beside "3,10" is more likely a list. */
function areLists(counts: NumberCounts): boolean {
  const mostAfterComma = counts.largest('lengthAfterComma', ['comma']);
  const fewestAfterComma = -counts.largest('negatedLengthAfterComma', ['comma']);
  const hasTrailingZero = counts.largest('endsInZero', ['comma']) > 0;
  return mostAfterComma > fewestAfterComma && hasTrailingZero && counts.largest('hasPoint', ['comma']) < 1;
}

/** Whether numbers with an exponent are mixed with long ids, which they were rounded from or which DOUBLE would round. */
function areRoundedIds(counts: NumberCounts, isCsv: boolean): boolean {
  if (counts.count(...EXPONENT_FORMATS) === 0 || counts.count('point', 'comma') > 0) return false;
  if (counts.largest('losesDigitsAsDouble', ['whole']) > 0) return true;
  const looksLikeSpreadsheet = counts.largest('length', ['pointExponent', 'commaExponent']) === ROUNDED_ID.length;
  const areAllLong = counts.count('whole') > 0 && -counts.largest('negatedLength', ['whole']) >= ROUNDED_ID.digits;
  return isCsv && looksLikeSpreadsheet && areAllLong;
}

function countDigits(counts: NumberCounts, accepted: Formats, mark: DecimalMark): Digits {
  const before = counts.largest(mark === '.' ? 'lengthBeforePoint' : 'lengthBeforeComma', accepted);
  const after = counts.largest(mark === '.' ? 'lengthAfterPoint' : 'lengthAfterComma', accepted);
  return { whole: Math.max(1, before), scale: Math.max(0, after) };
}

/** An exact type wherever DuckDB has one. Undefined for whole numbers too long for any, which are ids and stay text. */
function inferType(counts: NumberCounts, accepted: Formats, { whole, scale }: Digits): string | undefined {
  if (EXPONENT_FORMATS.some((format) => accepted.includes(format))) return 'DOUBLE';
  // Doubles that a program printed in full. As decimals with so many places, their products would overflow.
  if (scale > 12 && counts.largest('losesDigitsAsDouble', accepted) < 1) return 'DOUBLE';
  if (scale > 0 && whole + scale <= MAX_DIGITS) return `DECIMAL(${MAX_DIGITS},${scale})`;
  if (scale > 0) return counts.largest('losesDigitsAsDouble', ['whole']) > 0 ? undefined : 'DOUBLE';
  if (whole <= MAX_NARROW_DIGITS) return 'BIGINT';
  return whole <= MAX_DIGITS ? 'HUGEINT' : undefined;
}

/** SQL that removes thousands separators, and makes the decimal mark a point. */
function withoutSeparatorsSql(sql: string, mark: DecimalMark): string {
  const separators = `${GROUP_SEPARATOR}|[${mark === '.' ? ',' : '.'}]`.replaceAll("'", "''");
  return `replace(regexp_replace(${sql}, '${separators}', '', 'g'), ',', '.')`;
}

function hasFormatSql(sql: string, formats: Formats): string {
  if (formats.length === 0) return 'false';
  return `${formatNameSql(NUMBER_FORMATS, sql)} in (${formats.map((format) => `'${format}'`).join(', ')})`;
}

/** SQL for whether a cast to `type` keeps every digit. A cast silently rounds away those that it has no room for. */
function keepsDigitsSql(cleaned: string, type: string): string {
  const scale = /,(\d+)\)/.exec(type)?.[1] ?? '0';
  return `case when ${cleaned} ilike '%e%' then try_cast(${cleaned} as ${type})::double = try_cast(${cleaned} as double)
    else not ${matchSql(cleaned, `.*\\.\\d{${scale}}\\d*[1-9]\\d*`)} end`;
}

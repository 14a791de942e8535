/**
 * Prepares values of different types to be compared. Left to itself an engine may round one to the other's type, sort
 * numbers as text, or read a date as a number, and so pass bad data.
 */

import { DqError } from '../support/index.js';
import type { Dialect } from '../warehouse/index.js';
import { isNumeric, type ValueKind } from '../warehouse/index.js';
import { columnName } from './columns.js';
import { isIn } from './literals.js';
import type { KnownColumn } from './source.js';
import type { SourceColumns } from './source-columns.js';

/** The decimal digits that a 64-bit and a 32-bit float always keep. */
const DOUBLE_DIGITS = 15;
const FLOAT_DIGITS = 6;
const BIGINT_DIGITS = 20;
const NUMBER_LITERAL = /^('?)\s*([-+]?(?=\.?\d)(\d*)\.?(\d*)(e[-+]?\d+)?)\s*\1$/i;
/** A quoted timestamp whose time of day is not 00:00:00. */
const TIME_AFTER_MIDNIGHT = /^'\d{4}-\d\d-\d\d[ T][0:.]*[1-9]/;
/** A date or a timestamp written as one number, such as 20240131 or 20240131235959. */
const DATE_AS_DIGITS = /^(19|2[01])\d\d[01]\d[0-3]\d(\d{6})?$/;
const TIME_KINDS: readonly ValueKind[] = ['date', 'timestamp', 'timestamptz'];

/** A number in SQL, in quotes or not. */
interface NumberLiteral {
  /** The number without its quotes. */
  readonly bare: string;
  readonly isQuoted: boolean;
  readonly wholeDigits: number;
  /** The digits after the point, without trailing zeros. Infinite if it has an exponent. */
  readonly scale: number;
}

/** The comparisons of one source's columns. A type is looked up only if the engine could convert a value. */
export class Comparisons {
  constructor(
    private readonly dialect: Dialect,
    private readonly columns: SourceColumns,
  ) {}

  /** SQL for a column's plain number or text value, where the engine would compare the column as something else. */
  async value(sql: string): Promise<string> {
    const { plainValue } = this.dialect;
    const column = plainValue && (await this.columns.describeValue(sql));
    return column ? plainValue(sql, column) : sql;
  }

  /**
   * SQL for a column in a grouping or a join that checks a key. Some engines trust a declared key that they do not
   * enforce, and would optimize the check away, so there `value` (what is selected for the column) is disguised.
   */
  async untrustedKey(sql: string, value = sql): Promise<string> {
    const { withoutKeyPromise } = this.dialect;
    return withoutKeyPromise && (await this.columns.describe(sql))?.inUnenforcedKey ? withoutKeyPromise(value) : value;
  }

  /** SQL for a column as one side of a join: its plain value, which the engine cannot take for a declared key. */
  async joinValue(sql: string): Promise<string> {
    return this.untrustedKey(sql, await this.value(sql));
  }

  /** The value to add up: in 64 bits, where the engine would add 32-bit floats as they are and lose the small ones. */
  async summand(sql: string): Promise<string> {
    const { widenSummand } = this.dialect;
    return widenSummand ? widenSummand(sql, await this.columns.describeValue(sql)) : this.value(sql);
  }

  /** The value to compare with these bounds: a number, if they are numbers and it is text or JSON. */
  async boundedValue(sql: string, bounds: readonly string[]): Promise<string> {
    const { conversions, functions, toText } = this.dialect;
    const value = await this.value(sql);
    const column = conversions && (await this.columns.typeOf(sql));
    if (!column) return value;
    if (conversions.readsTimesAsDigits && TIME_KINDS.includes(column.kind)) this.refuseNumberBounds(sql, bounds);
    if (!conversions.orderedAsNumbers.includes(column.kind)) return value;
    if (!(await this.kindsOf(bounds)).some(isNumeric)) return value;
    const exceedsDouble = bounds.some((bound) => (parseNumber(bound)?.wholeDigits ?? 0) > DOUBLE_DIGITS);
    return exceedsDouble && column.kind !== 'binary'
      ? functions.cast(toText(value), 'decimal(38, 6)')
      : conversions.toNumber(value);
  }

  /** Whether the column holds numbers and a bound is a time, which the engine would compare as its digits. */
  async hasTimeBound(sql: string, bounds: readonly string[]): Promise<boolean> {
    if (!this.dialect.conversions?.readsTimesAsDigits) return false;
    const column = await this.columns.typeOf(sql);
    if (!column || !isNumeric(column.kind)) return false;
    return (await this.kindsOf(bounds)).some((kind) => TIME_KINDS.includes(kind));
  }

  /**
   * A bound for the column `sql`, written so that it is not rounded. With `asFloat`, a 32-bit float that prints as the
   * bound equals it.
   */
  async bound(bound: string, sql: string, asFloat: boolean): Promise<string> {
    const [exact = bound] = await this.exactLiterals(sql, [bound]);
    const decimal = this.decimal(exact);
    if (decimal !== exact && isExactNumber(await this.columns.typeOf(sql))) return decimal;
    return (asFloat ? await this.floatBound(bound, sql) : undefined) ?? exact;
  }

  /**
   * A literal such as `0.07` as an exact decimal, where the engine would read it as a float. Other SQL is unchanged.
   */
  decimal(sql: string): string {
    return /^-?\d+\.\d+$/.test(sql) ? (this.dialect.decimalLiteral?.(sql) ?? sql) : sql;
  }

  /**
   * True where a 32-bit float prints as a bound, though the engine finds it unequal. Undefined if that cannot happen.
   */
  async isOnFloatBound(sql: string, bounds: readonly string[]): Promise<string | undefined> {
    const floats = await Promise.all(bounds.map((bound) => this.floatBound(bound, sql)));
    return floats.flatMap((bound) => (bound ? `${sql} = ${bound}` : [])).join(' or ') || undefined;
  }

  /** SQL for "is one of these literals". */
  async isIn(sql: string, listed: readonly string[]): Promise<string> {
    const { listedValues, conversions, typedLiteral } = this.dialect;
    const literals = await this.exactLiterals(sql, await this.withoutTimesOfDay(sql, listed));
    if (typedLiteral) {
      const kind = (await this.columns.typeOf(sql))?.kind ?? 'other';
      return isIn(
        sql,
        literals.map((literal) => typedLiteral(literal, kind)),
      );
    }
    // Quoted whole numbers convert to any column type, so the type need not be looked up.
    const areWhole = literals.every((literal) => /^'-?\d+'$/.test(literal));
    if (areWhole && !this.dialect.misreadsWholeNumbers) return isIn(sql, literals);
    const compared = listedValues?.(await this.value(sql), literals, await this.columns.describeValue(sql));
    const condition = isIn(compared?.sql ?? sql, compared?.literals ?? literals);
    const numbers = literals.map(parseNumber);
    if (!conversions || numbers.includes(undefined) || numbers.every((number) => number?.isQuoted)) return condition;
    if (!holdsText(await this.columns.typeOf(sql))) return condition;
    // The engine converts text to compare it with a number. A second test, on `toNumber`, sees the digits that loses.
    return `(${condition} and ${isIn(conversions.toNumber(await this.value(sql)), literals)})`;
  }

  /**
   * True where a key here equals a key of `other`. If the engine converts text to decide that, a second equality sees
   * what the conversion loses. `keys` are the two columns, and `values` are how the condition refers to them.
   */
  async equalKeys(
    other: Comparisons,
    keys: readonly [string, string],
    values: readonly [string, string],
  ): Promise<string> {
    const { conversions, toTimestamp } = this.dialect;
    const type = await this.commonKeyType(other, keys);
    const equality = values.map((value) => (type ? `cast(${value} as ${type})` : value)).join(' = ');
    if (!conversions) return equality;
    const columns = await Promise.all([this.columns.typeOf(keys[0]), other.columns.typeOf(keys[1])]);
    if (!columns.some(holdsText)) return equality;
    if (columns.some(isExactNumber)) return `${equality} and ${values.map(conversions.toNumber).join(' = ')}`;
    const hasDate = columns.some((column) => column?.kind === 'date');
    return hasDate && !conversions.readsTimesAsDigits
      ? `${equality} and ${values.map(toTimestamp).join(' = ')}`
      : equality;
  }

  /** Converts a key here and a key of `other`, if the engine could not group their `union`, or would do so wrongly. */
  async unionConversion(
    other: Comparisons,
    keys: readonly [string, string],
  ): Promise<((sql: string) => string) | undefined> {
    const type = await this.unionType(other, keys);
    if (type) return (sql) => `cast(${sql} as ${type})`;
    const { groupable } = this.dialect.canonical;
    if (!groupable) return undefined;
    const names = await Promise.all([this.columns.otherTypeName(keys[0]), other.columns.otherTypeName(keys[1])]);
    return names.map((name) => (name === undefined ? undefined : groupable(name))).find(Boolean);
  }

  /** The type for a key here and a key of `other`, if their `union` would round or confuse their values. */
  private async unionType(other: Comparisons, keys: readonly [string, string]): Promise<string | undefined> {
    const digits = this.dialect.conversions?.unionDigits;
    if (digits === undefined) return this.commonKeyType(other, keys);
    const columns = await Promise.all([this.columns.describe(keys[0]), other.columns.describe(keys[1])]);
    if (!columns.every(isExactNumber)) return undefined;
    const sizes = columns.map(sizeOf);
    const scale = Math.max(...sizes.map((size) => size.scale));
    return sizes.some(({ wholeDigits }) => wholeDigits + scale > digits) ? `decimal(${digits}, ${scale})` : undefined;
  }

  /** The unit of a step that has none: days for a date, where the engine would add the step to the date's digits. */
  async stepUnit(sql: string, step: string): Promise<'day' | undefined> {
    if (!this.dialect.conversions?.readsTimesAsDigits || /\binterval\b/i.test(step)) return undefined;
    const kind = (await this.columns.typeOf(sql))?.kind;
    if (kind === 'date') return 'day';
    if (kind !== 'timestamp' && kind !== 'time') return undefined;
    throw new DqError(`${this.label(sql)} holds times, and the step ${step} has no unit.`, {
      code: 'invalid_argument',
      hint: 'Give the check a "datepart", such as day or hour.',
    });
  }

  private async commonKeyType(other: Comparisons, keys: readonly [string, string]): Promise<string | undefined> {
    const { commonKeyType } = this.dialect;
    if (!commonKeyType) return undefined;
    const columns = await Promise.all([this.columns.typeOf(keys[0]), other.columns.typeOf(keys[1])]);
    return commonKeyType(columns.map((column) => column ?? {}));
  }

  /** The bound as a 32-bit float, if the column `sql` is one and would otherwise never equal it, as with 0.1. */
  private async floatBound(bound: string, sql: string): Promise<string | undefined> {
    const { widenedFloat } = this.dialect;
    if (!widenedFloat || !isShortInexactFloat(bound)) return undefined;
    const { type = '', kind } = (await this.columns.describeValue(sql)) ?? {};
    // A type with a scale, such as MySQL's `float(7,2)`, is left out.
    return kind === 'float' && type.split(/[ ()]/).includes(widenedFloat) && !type.includes(',')
      ? `cast(${bound} as ${widenedFloat})`
      : undefined;
  }

  /** Drops the quotes of numbers that the engine would otherwise round, to the column's scale or to a double. */
  private async exactLiterals(sql: string, literals: readonly string[]): Promise<readonly string[]> {
    const quoted = literals.flatMap((literal) => parseNumber(literal) ?? []).filter(({ isQuoted }) => isQuoted);
    const allFit = (scale: number): boolean =>
      quoted.every((number) => number.scale <= scale && number.wholeDigits + scale <= DOUBLE_DIGITS);
    if (!this.dialect.conversions || allFit(0)) return literals;
    const column = await this.columns.typeOf(sql);
    if (!isExactNumber(column) || allFit(sizeOf(column).scale)) return literals;
    return literals.map((literal) => parseNumber(literal)?.bare ?? literal);
  }

  /**
   * For a date column, drops the literals with a time after midnight. No date equals one, but an engine would cut the
   * time off and find a match.
   */
  private async withoutTimesOfDay(sql: string, literals: readonly string[]): Promise<readonly string[]> {
    const dates = literals.filter((literal) => !TIME_AFTER_MIDNIGHT.test(literal));
    return dates.length < literals.length && (await this.columns.typeOf(sql))?.kind === 'date' ? dates : literals;
  }

  /** The kind of each bound, which may be a literal, a column or an expression. */
  private async kindsOf(bounds: readonly string[]): Promise<ValueKind[]> {
    const kindOf = async (bound: string): Promise<ValueKind> => {
      if (/^'[^']*'$/.test(bound)) return 'text';
      if (parseNumber(bound)) return 'decimal';
      const column = /^[a-z_]\w*$/i.test(bound)
        ? await this.columns.describe(this.dialect.quote(this.dialect.fold(bound)))
        : undefined;
      return (column ?? (await this.columns.typeOf(bound)))?.kind ?? 'other';
    };
    return Promise.all(bounds.map(kindOf));
  }

  /** Throws if a time column has a bound that is a number, unless its digits spell a date. */
  private refuseNumberBounds(sql: string, bounds: readonly string[]): void {
    const number = bounds.find((bound) => parseNumber(bound)?.isQuoted === false && !DATE_AS_DIGITS.test(bound));
    if (number === undefined) return;
    throw new DqError(`${this.label(sql)} holds times, which cannot be compared with the number ${number}.`, {
      code: 'cannot_judge',
      hint: 'Write the bound as a date, such as 2024-01-31.',
    });
  }

  private label(sql: string): string {
    return columnName(sql, this.dialect) ?? sql;
  }
}

function parseNumber(sql: string): NumberLiteral | undefined {
  const [, quote, bare, whole = '', fraction = '', exponent] = NUMBER_LITERAL.exec(sql) ?? [];
  if (bare === undefined) return undefined;
  const scale = exponent ? Number.POSITIVE_INFINITY : fraction.replace(/0+$/, '').length;
  return { bare, isQuoted: quote !== '', wholeDigits: whole.length, scale };
}

/** Whether a 32-bit float prints as this number without being equal to it, as with 0.1. */
function isShortInexactFloat(sql: string): boolean {
  const number = Number(sql);
  const nearest = Math.fround(number);
  return nearest !== number && [0, 1].some((more) => Number(nearest.toPrecision(FLOAT_DIGITS + more)) === number);
}

/** The digits of an integer or decimal type, before and after the point. A type with no size counts as a `bigint`. */
function sizeOf(column: KnownColumn | undefined): Pick<NumberLiteral, 'wholeDigits' | 'scale'> {
  const [, precision = BIGINT_DIGITS, scale = 0] = /\((\d+),\s*(\d+)\)/.exec(column?.type ?? '') ?? [];
  return { wholeDigits: Number(precision) - Number(scale), scale: Number(scale) };
}

function isExactNumber(column: KnownColumn | undefined): boolean {
  return column?.kind === 'integer' || column?.kind === 'decimal';
}

/** Includes `other`, which may be JSON. */
function holdsText(column: KnownColumn | undefined): boolean {
  return column?.kind === 'text' || column?.kind === 'other';
}

/**
 * SQL conditions that depend on a column's type, such as tests for NaN and for unknown bounds. They back
 * the `sql` object in templates.
 */

import type { ColumnInfo, Dialect, ValueKind } from '../warehouse/index.js';
import { isNumberText } from '../yaml/index.js';
import { isIn } from './literals.js';
import type { SourceColumns } from './source-columns.js';

const NAN_TEXTS = ["'NaN'", "'nan'", "'-nan'"];
const INFINITY_TEXTS = ["'Infinity'", "'-Infinity'", "'inf'", "'-inf'"];
/** Includes `other`, which may be a numeric type under another name. */
const NUMBER_KINDS: readonly ValueKind[] = ['integer', 'decimal', 'float', 'other'];
/** Matches what `valueSql` writes for a date or an interval, a boolean, and any text literal but NaN. */
const KNOWN_VALUE = /^(cast\('[^']*' as \w+\)|interval\s+(\d+|'[^']*')\s+\w+|true|false|'(?!\s*[-+]?nan\s*')[^']*')$/i;

/** Whether a bound or a listed value is a literal that can be neither NULL nor NaN. */
export function isKnownValue(sql: string): boolean {
  return isNumberText(sql) || KNOWN_VALUE.test(sql);
}

/** Builds the conditions. Where a column's type is unknown, the SQL is written to work for any type. */
export class TypedConditions {
  constructor(
    private readonly dialect: Dialect,
    private readonly columns: SourceColumns,
  ) {}

  /** True where a column or expression is NaN, which engines sort above every number. Undefined if it cannot be. */
  async isNan(sql: string): Promise<string | undefined> {
    if (this.dialect.nanKinds.length === 0) return undefined;
    const column = await this.columns.describe(sql);
    if (!this.mayHoldNan(column)) return undefined;
    if (!column || column.kind === 'other') return this.hasTextIn(sql, NAN_TEXTS);
    return this.dialect.isUnorderedNan?.(sql) ?? `${sql} = 'NaN'`;
  }

  /** As `isNan`, but only on an engine where NaN is neither below nor above any bound. */
  async isUnordered(sql: string): Promise<string | undefined> {
    const { isUnorderedNan } = this.dialect;
    if (!isUnorderedNan) return undefined;
    const column = await this.columns.typeOf(sql);
    if (!column) return this.hasTextIn(sql, NAN_TEXTS);
    return column.kind === 'float' ? isUnorderedNan(sql) : undefined;
  }

  /** True where `measure`, an aggregate of `columnSql`, is NaN (or infinite, if asked). Undefined if it cannot be. */
  async isNotANumber(measure: string, columnSql: string, orInfinite: boolean): Promise<string | undefined> {
    if (this.dialect.nanKinds.length === 0 || !this.mayHoldNan(await this.columns.describe(columnSql)))
      return undefined;
    return this.hasTextIn(measure, orInfinite ? [...NAN_TEXTS, ...INFINITY_TEXTS] : NAN_TEXTS);
  }

  /** True where a bound is NULL or NaN, so that it excludes nothing. Undefined if none can be. */
  async hasUnknownBound(bounds: readonly string[], boundedSql?: string): Promise<string | undefined> {
    const computed = bounds.filter((sql) => !isKnownValue(sql));
    if (computed.length === 0) return undefined;
    const bounded = boundedSql === undefined ? undefined : await this.columns.describe(boundedSql);
    const conditions = computed.map((bound) => `${bound} is null`);
    if (!bounded || NUMBER_KINDS.includes(bounded.kind)) {
      for (const isNan of await Promise.all(computed.map((bound) => this.isNan(bound)))) {
        if (isNan) conditions.push(isNan);
      }
    }
    return `(${conditions.join(' or ')})`;
  }

  /** True where a value is outside the bounds, or a bound is NULL or NaN. NULL for a NULL value. */
  async isOutside(sql: string, low: string | undefined, high: string | undefined): Promise<string> {
    const unknownBound = await this.hasUnknownBound(
      [low, high].filter((bound) => bound !== undefined),
      sql,
    );
    const conditions = [
      low && `${sql} < ${low}`,
      high && `${sql} > ${high}`,
      this.dialect.isUnorderedNan && (await this.columns.describe(sql)) && (await this.isUnordered(sql)),
      unknownBound && `${sql} is not null and ${unknownBound}`,
    ];
    return conditions.filter((condition) => !!condition).join(' or ') || '1 = 0';
  }

  private mayHoldNan(column: ColumnInfo | undefined): boolean {
    return !column || column.kind === 'other' || this.dialect.nanKinds.includes(column.kind);
  }

  /** A condition: the value, cast to text, is one of these literals. It is valid for a column of any type. */
  private hasTextIn(sql: string, texts: readonly string[]): string {
    return isIn(this.dialect.toText(sql), texts);
  }
}

import { timePartOf } from '../check-types/arguments.js';
import { DqError } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import {
  defineFunction,
  REQUIRED,
  RecordObject,
  type TemplateFunction,
  toText,
  type Value,
} from '../template/index.js';
import { type Dialect, TIME_PARTS } from '../warehouse/dialect.js';
import { isIn } from './literals.js';

/** The `sql` object of a check type's templates: the fragments that engines spell differently. */
export function sqlHelpers(dialect: Dialect, asOf: Date | undefined): RecordObject {
  const unary = (name: string, write: (sql: string) => string): TemplateFunction =>
    defineFunction(name, { sql: REQUIRED }, ({ sql }) => write(toText(sql)));
  const helpers = [
    unary('quote', dialect.quote),
    unary('text', dialect.text),
    unary('to_text', dialect.toText),
    unary('to_float', dialect.toFloat),
    unary('to_timestamp', dialect.toTimestamp),
    unary('is_blank', dialect.isBlank),
    unary('constant', dialect.constant),
    defineFunction('is_in', { sql: REQUIRED, values: REQUIRED }, ({ sql, values }) =>
      isIn(toText(sql), listOf(values).map(toText), dialect),
    ),
    defineFunction('matches', { sql: REQUIRED, pattern: REQUIRED }, ({ sql, pattern }) =>
      dialect.matches(toText(sql), toText(pattern)),
    ),
    defineFunction('seconds_between', { start: REQUIRED, end: REQUIRED }, ({ start, end }) =>
      dialect.secondsBetween(toText(start), toText(end)),
    ),
    defineFunction('add_time', { part: REQUIRED, amount: REQUIRED, sql: REQUIRED }, ({ part, amount, sql }) => {
      const known = timePartOf(toText(part));
      if (!known)
        throw new DqError(`"${toText(part)}" is not a part of time.`, {
          hint: suggestOrList(toText(part), TIME_PARTS),
        });
      return dialect.addTime(known, toText(amount), toText(sql));
    }),
  ];
  return new RecordObject('sql', {
    ...Object.fromEntries(helpers.map((helper) => [helper.name, helper])),
    now: asOf ? dialect.instant(asOf) : dialect.now,
  });
}

export function listOf(value: Value): Value[] {
  if (Array.isArray(value)) return value;
  return value === null || value === '' ? [] : [value];
}

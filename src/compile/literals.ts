/** Turns values written in a spec (bounds, steps and the items of value lists) into SQL literals. */

import { withIsoDate } from '../check-types/index.js';
import { parseIsoDate, splitIsoDate } from '../support/index.js';
import type { Dialect } from '../warehouse/index.js';
import { isNumberText, type YamlScalar } from '../yaml/index.js';

/** Whether a bound is written as a date or a timestamp. */
export function isDateLiteral(written: string): boolean {
  const parts = splitIsoDate(withIsoDate(written.trim()));
  return parts !== undefined && (parts.time !== undefined || parts.offset === undefined);
}

/** SQL for a bound or a step. As in dbt the text is SQL, except that `2024-01-31` is a date and not a subtraction. */
export function valueSql(written: string, dialect: Dialect): string {
  const text = withIsoDate(written);
  const { date, time, offset } = splitIsoDate(text) ?? {};
  if (date === text) return dialect.functions.cast(`'${text}'`, 'date');
  if (time !== undefined) {
    const instant = parseIsoDate(text);
    if (!offset || !instant) return dialect.toTimestamp(`'${date} ${time}${offset ?? ''}'`);
    const seconds = time.slice('HH:MM'.length);
    // Written in UTC, since in the session's time zone the hour that a clock change repeats would be ambiguous.
    const utcMinute = instant.toISOString().slice(0, 16).replace('T', ' ');
    return dialect.functions.time.fromText(`'${utcMinute}${seconds}'`, "'+00:00'");
  }
  // YAML drops the underscores of `1_000`, and not every engine does.
  if (/^[-+]?\d+(_\d+)+(\.\d+)?$/.test(text)) return text.replaceAll('_', '');
  // Some engines reject an interval in parentheses.
  return isNumberText(text) || /^(\w+|'[^']*'|interval\s+(\d+|'[^']*')\s+\w+)$/i.test(text) ? text : `(${text})`;
}

/** The text literals for one item of a quoted value list. A YAML boolean gives two spellings. */
export function textLiterals(item: YamlScalar, dialect: Dialect): string[] {
  if (!item.plain || !/^(true|false)$/i.test(item.text)) return [dialect.text(unescaped(item.text, dialect))];
  // dbt writes a YAML boolean as Python does, so text columns that hold `True` keep passing.
  const python = item.text.charAt(0).toUpperCase() + item.text.slice(1).toLowerCase();
  return [...new Set([item.text, python])].map((text) => dialect.text(text));
}

/**
 * dbt does not escape values, so its users escape them by hand. If every quote is already escaped, this undoes that.
 */
function unescaped(text: string, dialect: Dialect): string {
  const escaped = dialect.syntax.backslashEscapes ? /''|\\'/g : /''/g;
  return text.replace(escaped, '').includes("'") ? text : text.replace(escaped, "'");
}

/** SQL for "is one of these literals". Like `in`, it is NULL for NULL, even when the list is empty. */
export function isIn(sql: string, literals: readonly string[]): string {
  return literals.length === 0 ? `${sql} <> ${sql}` : `${sql} in (${literals.join(', ')})`;
}

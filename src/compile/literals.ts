import { withIsoDate } from '../check-types/date-text.js';
import { parseIsoDate, splitIsoDate } from '../support/iso-date.js';
import type { Dialect } from '../warehouse/dialect.js';
import { isNumberText, type YamlScalar } from '../yaml/nodes.js';

/** Whether a bound is written as a date or a timestamp. */
export function isDateLiteral(written: string): boolean {
  const parts = splitIsoDate(withIsoDate(written.trim()));
  return parts !== undefined && (parts.time !== undefined || parts.offset === undefined);
}

/** A bound or a step. As in dbt it is SQL, except that `2024-01-31` is a date and not a subtraction. */
export function valueSql(written: string, dialect: Dialect): string {
  const text = withIsoDate(written);
  const { date, time, offset } = splitIsoDate(text) ?? {};
  if (date === text) return `cast('${text}' as date)`;
  if (time !== undefined) {
    const moment = parseIsoDate(text);
    if (!offset || !moment) return dialect.toTimestamp(`'${date} ${time}${offset ?? ''}'`);
    const seconds = time.slice('HH:MM'.length);
    // On the session's clock, a moment in the hour that a clock change repeats would be ambiguous.
    const utcMinute = moment.toISOString().slice(0, 16).replace('T', ' ');
    return dialect.functions.time.fromText(`'${utcMinute}${seconds}'`, "'+00:00'");
  }
  // YAML drops the underscores of `1_000`, and not every engine does.
  if (/^[-+]?\d+(_\d+)+(\.\d+)?$/.test(text)) return text.replaceAll('_', '');
  // An interval cannot stand in brackets on every engine.
  return isNumberText(text) || /^(\w+|'[^']*'|interval\s+(\d+|'[^']*')\s+\w+)$/i.test(text) ? text : `(${text})`;
}

/** The literals that one item of a value list stands for when it is quoted. */
export function textLiterals(item: YamlScalar, dialect: Dialect): string[] {
  if (!item.plain || !/^(true|false)$/i.test(item.text)) return [dialect.text(unescaped(item.text, dialect))];
  // dbt writes a YAML boolean as Python does, so text columns that hold `True` keep passing.
  const python = item.text.charAt(0).toUpperCase() + item.text.slice(1).toLowerCase();
  return [...new Set([item.text, python])].map((text) => dialect.text(text));
}

/** dbt does not escape a value, so its users do. When every quote is escaped already, they meant one quote each. */
function unescaped(text: string, dialect: Dialect): string {
  const escaped = dialect.syntax.backslashEscapes ? /''|\\'/g : /''/g;
  return text.replace(escaped, '').includes("'") ? text : text.replace(escaped, "'");
}

/** Whether a value is among the literals. NULL for NULL, as `in` is, even when the list is empty. */
export function isIn(sql: string, literals: readonly string[]): string {
  return literals.length === 0 ? `${sql} <> ${sql}` : `${sql} in (${literals.join(', ')})`;
}

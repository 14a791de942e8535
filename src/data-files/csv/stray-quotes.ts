/**
 * Recognises a quoted value that may be several rows: one value starts with a quote, and a value some lines below ends
 * with one, such as an inch mark. That is valid CSV, so only the shape of the lines gives it away.
 */
import type { CsvRecord } from './parser.js';

const NUMBER_OR_DATE = /^[-+]?\d[\d.,:/ TZ+-]*$/;

/** Whether the record's lines would also be rows of the table, if its quotes were ordinary characters. */
export function mayHoldSeveralRows({ fields }: CsvRecord, delimiter: string): boolean {
  if (fields.length === 1) return false;
  return fields.some((field, at) => {
    if (!field?.includes(delimiter) || !/[\r\n]/.test(field)) return false;
    const lines = field.split(/\r\n?|\n/).map((line) => line.split(delimiter));
    const first = [...fields.slice(0, at), ...(lines[0] ?? [])];
    const last = [...(lines.at(-1) ?? []), ...fields.slice(at + 1)];
    if (first.length !== fields.length || last.length !== fields.length) return false;
    const between = lines.slice(1, -1).filter((line) => line.join('') !== '');
    const fitting = between.filter((line) => line.length === fields.length);
    if (fitting.length * 2 < between.length) return false;
    if (delimiter === '\t') return true;
    // Prose has commas too, so the lines must also look like rows: numbers under numbers, or no space after a delimiter.
    const rows = [first, ...fitting, last];
    const numeric = [...fields.keys()].filter((column) => column !== at && NUMBER_OR_DATE.test(fields[column] ?? ''));
    if (numeric.length === 0) return !field.includes(`${delimiter} `);
    return numeric.some((column) => rows.every((row) => NUMBER_OR_DATE.test(row[column]?.trim() ?? '')));
  });
}

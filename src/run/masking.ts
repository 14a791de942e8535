import { namesIn } from '../compile/columns.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { MASK, redact } from '../support/secrets.js';
import { type Cell, isNumeric, type ResultColumn, type ValueKind } from '../warehouse/rows.js';
import type { SampleValue } from './results.js';

const LONGEST_VALUE = 1000;

/** A row as reports may show it: hidden columns and secrets masked, long values cut. */
export function shownRecord(
  check: CompiledCheck,
  columns: readonly ResultColumn[],
  cells: readonly Cell[],
): Record<string, SampleValue> {
  const record = new Map<string, SampleValue>();
  for (const [at, { name, kind }] of columns.entries()) {
    let key = redact(name);
    for (let copy = 2; record.has(key); copy++) key = `${redact(name)}_${copy}`;
    record.set(key, isHidden(check, name) ? MASK : sampleValue(cells[at] ?? null, kind));
  }
  return Object.fromEntries(record);
}

/** A column is hidden by its own name, or because its values are made from a column that is. */
export function isHidden({ config: { hiddenColumns }, finding, parts, dialect }: CompiledCheck, name: string): boolean {
  if (hiddenColumns === 'all') return true;
  if (hiddenColumns.length === 0) return false;
  const outputs = [...finding.groups, ...(typeof finding.shows === 'string' ? [] : finding.shows)];
  const origins = outputs
    .filter((output) => output.name.toLowerCase() === name.toLowerCase())
    .map(({ origin }) => origin);
  // A free query may give a hidden column any name.
  if (finding.shows === '*' && !parts) origins.push(finding.from);
  const names = [name.toLowerCase(), ...origins.flatMap((origin) => namesIn(origin, dialect))];
  return names.some((candidate) => hiddenColumns.includes(candidate));
}

/** Engines quote the offending value in errors about data, such as a failed cast. */
export function withoutQuotedValues(message: string, sql: string): string {
  const names = sql.toLowerCase();
  return message.replace(/(["'])(.+?)\1(?!\w)/gs, (whole, quote: string, value: string) =>
    value.split('.').every((part) => names.includes(part.toLowerCase())) ? whole : quote + MASK + quote,
  );
}

function sampleValue(cell: Cell, kind: ValueKind): SampleValue {
  if (cell === null) return null;
  if (kind === 'boolean') return cell === 'true';
  const text = redact(cell);
  if (isNumeric(kind) && Number.isFinite(Number(text)) && String(Number(text)) === text) return Number(text);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

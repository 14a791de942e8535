import { namesIn } from '../compile/columns.js';
import type { CompiledCheck, Source } from '../compile/compiled.js';
import { failingRowsSql } from '../compile/failing-rows.js';
import { closest } from '../support/suggest.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import { hidesValues } from './hidden-columns.js';
import { withoutQuotedValues } from './masking.js';

/** The fault that spoiled a check, with a "did you mean" for a misspelt column and without values that are hidden. */
export async function explainFault(
  check: CompiledCheck,
  error: unknown,
  warehouse: Warehouse,
  hidesAll: boolean,
): Promise<unknown> {
  if (!(error instanceof WarehouseError) || (error.kind !== 'sql' && error.kind !== 'unreadable')) return error;
  const sql = failingRowsSql(check);
  const hides = hidesAll || hidesValues(check);
  const shown = (text: string): string => (hides ? withoutQuotedValues(text, sql) : text);
  const hint = error.kind === 'sql' ? await misspeltColumn(check, sql, error.message, warehouse) : undefined;
  // A hint about a hidden value may repeat it.
  return new WarehouseError(error.kind, shown(error.message), {
    location: error.location,
    hint: hint ?? (hides && shown(error.message) !== error.message ? undefined : error.hint),
  });
}

/** Looks for a name that both the SQL and the engine's complaint hold, and that is nearly a column of the table. */
async function misspeltColumn(
  { source, shareable: parts, dialect }: CompiledCheck,
  sql: string,
  message: string,
  warehouse: Warehouse,
): Promise<string | undefined> {
  const sources: (Source | undefined)[] = [source, parts?.kind === 'lookup' ? parts.parent : undefined];
  const relations = sources.flatMap((one) => one?.table.relation ?? []);
  const tables = await warehouse.describe(relations).catch(() => []);
  const columns = tables.flatMap((table) => table?.columns.map(({ name }) => name) ?? []);
  const [, complaint = ''] = /["']([^"']+)["']/.exec(message) ?? [];
  if (columns.includes(complaint) || !namesIn(sql, dialect).includes(complaint.toLowerCase())) return undefined;
  const meant = closest(complaint, columns);
  if (meant === undefined) return undefined;
  const needsQuotes = dialect.fold(meant) !== meant;
  return `Did you mean "${meant}"?${needsQuotes ? ' Its letter case needs "quote: true".' : ''}`;
}

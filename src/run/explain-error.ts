/**
 * Prepares the error of a check's query for the report: suggests a column for a misspelt one, and masks hidden values.
 */

import type { CompiledCheck, Source } from '../compile/index.js';
import { failingRowsSql, namesInSql } from '../compile/index.js';
import { findClosestName } from '../support/index.js';
import type { Warehouse } from '../warehouse/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { embedsHiddenValues, hidesValues } from './hidden-columns.js';
import { withoutQuotedValues } from './masking.js';

/** Any error that is not about the SQL or a data file is returned as it is. */
export async function explainError(
  check: CompiledCheck,
  error: unknown,
  warehouse: Warehouse,
  { hideAllValues }: { readonly hideAllValues: boolean },
): Promise<unknown> {
  if (!(error instanceof WarehouseError) || (error.kind !== 'sql' && error.kind !== 'unreadable')) return error;
  const sql = failingRowsSql(check);
  const mustMask = hideAllValues || hidesValues(check);
  // Quoted text that also stands in the SQL is left unmasked, unless a template has put hidden values into that SQL.
  const message = mustMask ? withoutQuotedValues(error.message, embedsHiddenValues(check) ? '' : sql) : error.message;
  const suggestion = error.kind === 'sql' ? await suggestColumn(check, sql, error.message, warehouse) : undefined;
  // The engine's hint about a masked value may repeat that value.
  const engineHint = message === error.message ? error.hint : undefined;
  return new WarehouseError(error.kind, message, { location: error.location, hint: suggestion ?? engineHint });
}

/** Looks for a name that both the SQL and the engine's message contain, and that is nearly a column of the table. */
async function suggestColumn(
  { source, shareable, dialect }: CompiledCheck,
  sql: string,
  message: string,
  warehouse: Warehouse,
): Promise<string | undefined> {
  const sources: (Source | undefined)[] = [source, shareable?.kind === 'lookup' ? shareable.parent : undefined];
  const relations = sources.flatMap((each) => each?.table.relation ?? []);
  const tables = await warehouse.describe(relations).catch(() => []);
  const columns = tables.flatMap((table) => table?.columns.map(({ name }) => name) ?? []);
  const [, quotedName = ''] = /["']([^"']+)["']/.exec(message) ?? [];
  if (columns.includes(quotedName) || !namesInSql(sql, dialect).includes(quotedName.toLowerCase())) return undefined;
  const meant = findClosestName(quotedName, columns);
  if (meant === undefined) return undefined;
  const needsQuotes = dialect.fold(meant) !== meant;
  return `Did you mean "${meant}"?${needsQuotes ? ' Its letter case needs "quote: true".' : ''}`;
}

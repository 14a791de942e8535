/** Takes the time of a table's last load from the warehouse's metadata, for freshness with no `loaded_at_field`. */
import { DqError, type Location } from '../../support/index.js';
import type { Runtime, Table } from '../model/index.js';

const HINT = 'Give it a "loaded_at_field" or a "loaded_at_query", or switch it off with "freshness: null".';

/** The error for a table with no load time in the metadata: its engine records none, or the table is a query. */
export function noLoadTimeError(label: string, location?: Location): DqError {
  const message = `${label} has freshness bounds, and nothing says when its rows were loaded.`;
  return new DqError(message, { code: 'invalid_setting', location, hint: HINT });
}

/** A table of one row, whose `column` is the time at which `table` was last modified. */
export async function selectLastModified(table: Table, column: string, runtime: Runtime): Promise<Table> {
  const { label, relation } = table;
  const warehouse = runtime.warehouse(table.warehouse);
  if (!relation || !warehouse.dialect.recordsLastModified) throw noLoadTimeError(label);
  const found = await warehouse.lastModified(relation);
  if (!found) {
    throw new DqError(`${label} is not in the warehouse's metadata.`, {
      code: 'table_not_found',
      hint: 'Check its database, schema and identifier, and that this role may see it.',
    });
  }
  const { kind, modifiedAt, readAt } = found;
  if (kind === 'view' || modifiedAt === undefined) {
    const cause = kind === 'view' ? 'is a view, so its metadata' : 'has metadata that';
    throw new DqError(`${label} ${cause} does not say when its rows were loaded.`, {
      code: 'cannot_judge',
      hint: HINT,
    });
  }
  return {
    label,
    warehouse: table.warehouse,
    query: `select ${warehouse.dialect.functions.time.fromEpoch(String(modifiedAt))} as ${column}`,
    lastModified: { modifiedAt, readAt },
  };
}

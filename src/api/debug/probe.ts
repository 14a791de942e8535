import { sourceOf } from '../../compile/source.js';
import { select } from '../../compile/sql.js';
import type { Table } from '../../project/model/check.js';
import { type Location, messageOf, type Problem } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { toWarehouseError } from '../../warehouse/errors.js';
import type { Relation } from '../../warehouse/relation.js';
import type { Warehouse } from '../../warehouse/warehouse.js';

export interface ProbeResult {
  readonly table: Table;
  /** `partial`: some of its columns or rows are hidden from this account. */
  readonly status: 'readable' | 'partial' | 'missing' | 'denied' | 'broken';
  /** Absent when it is readable. */
  readonly problem?: Problem;
}

const CODES = {
  partial: 'permission_denied',
  denied: 'permission_denied',
  missing: 'table_not_found',
  broken: 'sql_error',
} as const;

/** Asks the warehouse for none of the table's rows, which is enough for it to say whether it would give them. */
export async function probeTable(table: Table, warehouse: Warehouse, location: Location): Promise<ProbeResult> {
  const { label, relation } = table;
  const found = (status: keyof typeof CODES, verdict: string, hint?: string): ProbeResult => ({
    table,
    status,
    problem: { code: CODES[status], message: `${label} ${verdict}`, location, hint },
  });
  const ask = (column: string): Promise<unknown> =>
    warehouse.query(select({ columns: [column], from: sourceOf(table, undefined, warehouse.dialect).from, limit: 0 }));
  // Asked for first, so that all tables share one look-up. The query below meets any fault that matters.
  const described = warehouse.describe(relation ? [relation] : []).catch(() => []);

  try {
    await ask('*');
  } catch (error) {
    const { kind, message, hint } = toWarehouseError(error);
    if (kind === 'missing') {
      return found('missing', `is missing: ${message}`, (relation && (await nearestTo(relation, warehouse))) ?? hint);
    }
    if (kind !== 'denied') return found('broken', `cannot be queried: ${message}`, hint);
    const grant = hint ?? 'Grant this account SELECT on it, and the use of its schema.';
    return ask('1').then(
      () => found('partial', `has columns that this account may not read: ${message}`, grant),
      (refusal: unknown) => found('denied', `is not readable: ${messageOf(refusal)}`, grant),
    );
  }
  if (!(await described)[0]?.hidesRows) return { table, status: 'readable' };
  const wayOut = 'Checks judge only the rows that it sees. Give it a policy that shows them all.';
  return found('partial', 'has row-level security, which may hide rows from this account.', wayOut);
}

async function nearestTo({ name, ...within }: Relation, warehouse: Warehouse): Promise<string | undefined> {
  const neighbours = await warehouse.list(within).catch(() => []);
  return didYouMean(
    name,
    neighbours.map(({ relation }) => relation.name).filter((other) => other !== name),
  );
}

/** Tests whether the account can read one table, for `dq debug`, and says what is wrong if it cannot. */
import { select, sourceOf } from '../../compile/index.js';
import type { Table } from '../../project/index.js';
import { didYouMean, type Location, messageOf, type Problem } from '../../support/index.js';
import type { Relation, Warehouse } from '../../warehouse/index.js';
import { toWarehouseError } from '../../warehouse/index.js';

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

/** Selects from the table with `limit 0`, which is enough for the warehouse to check its name and privileges. */
export async function probeTable(table: Table, warehouse: Warehouse, location: Location): Promise<ProbeResult> {
  const { label, relation } = table;
  const withProblem = (status: keyof typeof CODES, description: string, hint?: string): ProbeResult => ({
    table,
    status,
    problem: { code: CODES[status], message: `${label} ${description}`, location, hint },
  });
  const selectNoRows = (column: string): Promise<unknown> =>
    warehouse.query(select({ columns: [column], from: sourceOf(table, undefined, warehouse.dialect).from, limit: 0 }));
  // Requested first, so that all tables share one catalog query. Any error that matters recurs in the query below.
  const described = warehouse.describe(relation ? [relation] : []).catch(() => []);

  try {
    await selectNoRows('*');
  } catch (error) {
    const { kind, message, hint, needsFilter } = toWarehouseError(error);
    if (needsFilter) return { table, status: 'readable' };
    if (kind === 'missing') {
      return withProblem(
        'missing',
        `is missing: ${message}`,
        (relation && (await suggestTable(relation, warehouse))) ?? hint,
      );
    }
    if (kind !== 'denied') return withProblem('broken', `cannot be queried: ${message}`, hint);
    const grantHint = hint ?? 'Grant this account SELECT on it, and the use of its schema.';
    // If `select 1` works where `select *` did not, only some columns are denied.
    return selectNoRows('1').then(
      () => withProblem('partial', `has columns that this account may not read: ${message}`, grantHint),
      (denial: unknown) => withProblem('denied', `is not readable: ${messageOf(denial)}`, grantHint),
    );
  }
  const [info] = await described;
  if (!info?.hidesRows) return { table, status: 'readable' };
  const policyHint = 'Checks judge only the rows that it sees. Give it a policy that shows them all.';
  return withProblem('partial', 'has row-level security, which may hide rows from this account.', policyHint);
}

async function suggestTable({ name, ...within }: Relation, warehouse: Warehouse): Promise<string | undefined> {
  const neighbours = await warehouse.list(within).catch(() => []);
  return didYouMean(
    name,
    neighbours.map(({ relation }) => relation.name).filter((other) => other !== name),
  );
}

import type { CompiledCheck } from '../compile/compiled.js';
import { badRows } from '../compile/failing-rows.js';
import { positions, select } from '../compile/sql.js';
import { listingSql, MOST_LISTED, readListing, weightSql } from '../plan/listing.js';
import { type Candidate, countOf, type FailureCounts, type Listing } from '../plan/step.js';
import type { CheckResult, GroupResult } from '../results/run-report.js';
import type { RunQuery, TableInfo } from '../warehouse/catalog.js';
import { recordKeys, shownRecord } from './masking.js';
import { isDenied, withReadableColumns } from './readable-columns.js';
import { focusColumns } from './sample-focus.js';

/** So few columns fit any report, and are not worth a look-up of the key. */
const FEW_COLUMNS = 3;

export type Evidence = Pick<CheckResult, 'samples' | 'sample_focus' | 'sample_note' | 'groups' | 'groups_at_fault'>;

/** What is known of the checked table. */
export interface TableFacts {
  describe(): Promise<TableInfo | undefined>;
  /** The columns that the specs call unique. */
  declaredKey(): readonly string[] | undefined;
}

export function isClean({ failures, blindSpot }: FailureCounts): boolean {
  return failures === 0 && !blindSpot;
}

/** The blind spot's rows are shown when they count, or when they are all there is to show. */
export function showsBlindSpot({ check, failures, blindSpot }: FailureCounts): boolean {
  return check.config.strict || (failures === 0 && blindSpot !== undefined);
}

/** Bad rows and groups at fault, from what came back with the count wherever that is enough. */
export async function evidenceOf(
  tally: FailureCounts,
  wanted: number,
  query: RunQuery,
  table: TableFacts,
): Promise<Evidence> {
  const { check } = tally;
  const { failureQuery: finding, config } = check;
  if (wanted === 0 || isClean(tally)) return {};
  if (finding.countQuery) return { sample_note: 'none, because the query returns only a count' };
  const most = Math.min(wanted, config.limit ?? wanted);
  const withBlindSpot = showsBlindSpot(tally);
  const shown = (listing: Listing): Candidate[] =>
    listing.candidates.filter((one) => withBlindSpot || !one.inBlindSpot);

  let { listing } = tally;
  let note: string | undefined;
  if (!listing || (!listing.complete && shown(listing).length < most)) {
    // A listing fetches one more than it keeps, which is a waste when it need not know whether it is complete.
    const fetched = finding.unit === 'group' ? Math.max(most, MOST_LISTED) : most;
    const request = { most: finding.unit === 'group' ? fetched : most - 1, withBlindSpot, withValues: true };
    const rows = await query(listingSql(check, request)).catch(async (error: unknown) => {
      if (!isDenied(error)) throw error;
      const names = (await table.describe())?.columns.map(({ name }) => name) ?? [];
      const narrowed = await withReadableColumns(check, names, query);
      if (!narrowed) throw error;
      note = 'only the columns that this role may read';
      return query(listingSql(narrowed, request));
    });
    listing = readListing(rows, fetched);
  }
  const { columns, complete } = listing;
  const candidates = shown(listing);
  const samples = candidates.slice(0, most).map(({ cells }) => shownRecord(check, columns, cells));
  if (candidates.length === 0) {
    const hasChanged = finding.unit === 'row' && most > 0 && tally.rowsAtFault > 0;
    return {
      samples,
      ...(hasChanged && { sample_note: 'none, because the failing rows were gone when dq fetched them' }),
    };
  }
  const keys = finding.unit === 'row' && columns.length > FEW_COLUMNS ? await keysOf(table) : [];
  const names = recordKeys(columns);
  const focus = focusColumns(check, { columns, shown: candidates.slice(0, most), fetched: candidates }, keys);
  const sampled = { samples, sample_focus: focus.flatMap((at) => names[at] ?? []), ...(note && { sample_note: note }) };
  if (finding.groups.length === 0) return sampled;
  if (finding.unit !== 'group' || !complete)
    return { ...sampled, ...(await groupsAtFault(check, withBlindSpot, query)) };

  const groupColumns = columns.slice(0, new Set(finding.groups.map(({ origin }) => origin)).size);
  const groups = candidates.map(({ cells, weight }) => ({
    group: shownRecord(check, groupColumns, cells),
    failures: weight,
  }));
  return { ...sampled, groups: groups.sort((a, b) => b.failures - a.failures), groups_at_fault: groups.length };
}

async function keysOf(table: TableFacts): Promise<(readonly string[])[]> {
  return [...((await table.describe())?.enforcedKeys ?? []), table.declaredKey() ?? []];
}

async function groupsAtFault(check: CompiledCheck, withBlindSpot: boolean, query: RunQuery): Promise<Evidence> {
  const { groups } = check.failureQuery;
  const { columns, rows } = await query(
    select({
      ...badRows(check, withBlindSpot),
      columns: [
        ...groups.map(({ sql }) => sql),
        `sum(${weightSql(check.failureQuery)}) as dq_failures`,
        'count(*) over () as dq_groups',
      ],
      groupBy: positions(groups.length),
      orderBy: ['dq_failures desc', ...positions(groups.length)],
      limit: MOST_LISTED,
    }),
  );
  const named = groups.map(({ name }, at) => ({ name, kind: columns[at]?.kind ?? 'other' }));
  return {
    groups: rows.map((row): GroupResult => ({ group: shownRecord(check, named, row), failures: countOf(row.at(-2)) })),
    groups_at_fault: countOf(rows[0]?.at(-1) ?? null),
  };
}

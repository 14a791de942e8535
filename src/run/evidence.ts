import type { CompiledCheck } from '../compile/compiled.js';
import { badRows } from '../compile/failing-rows.js';
import { positions, select } from '../compile/sql.js';
import { listingSql, MOST_LISTED, readListing, weightSql } from '../plan/listing.js';
import { type Candidate, countOf, type Listing, type Tally } from '../plan/step.js';
import type { RunQuery } from '../warehouse/catalog.js';
import { shownRecord } from './masking.js';
import type { CheckResult, GroupResult } from './results.js';

export type Evidence = Pick<CheckResult, 'samples' | 'groups' | 'groups_at_fault'>;

export function isClean({ failures, blindSpot }: Tally): boolean {
  return failures === 0 && !blindSpot;
}

/** The blind spot's rows are shown when they count, or when they are all there is to show. */
export function showsBlindSpot({ check, failures, blindSpot }: Tally): boolean {
  return check.config.strict || (failures === 0 && blindSpot !== undefined);
}

/** Bad rows and groups at fault, from what came back with the count wherever that is enough. */
export async function evidenceOf(tally: Tally, wanted: number, query: RunQuery): Promise<Evidence> {
  const { check } = tally;
  const { finding, config } = check;
  if (wanted === 0 || finding.countQuery || isClean(tally)) return {};
  const most = Math.min(wanted, config.limit ?? wanted);
  const withBlindSpot = showsBlindSpot(tally);
  const shown = (listing: Listing): Candidate[] =>
    listing.candidates.filter((one) => withBlindSpot || !one.inBlindSpot);

  let { listing } = tally;
  if (!listing || (!listing.complete && shown(listing).length < most)) {
    // A listing fetches one more than it keeps, which is a waste when it need not know whether it is complete.
    const fetched = finding.unit === 'group' ? Math.max(most, MOST_LISTED) : most;
    const request = { most: finding.unit === 'group' ? fetched : most - 1, withBlindSpot, withValues: true };
    listing = readListing(await query(listingSql(check, request)), fetched);
  }
  const { columns, complete } = listing;
  const candidates = shown(listing);
  const samples = candidates.slice(0, most).map(({ cells }) => shownRecord(check, columns, cells));
  if (finding.groups.length === 0 || candidates.length === 0) return { samples };
  if (finding.unit !== 'group' || !complete) return { samples, ...(await groupsAtFault(check, withBlindSpot, query)) };

  const groupColumns = columns.slice(0, new Set(finding.groups.map(({ origin }) => origin)).size);
  const groups = candidates.map(({ cells, weight }) => ({
    group: shownRecord(check, groupColumns, cells),
    failures: weight,
  }));
  return { samples, groups: groups.sort((a, b) => b.failures - a.failures), groups_at_fault: groups.length };
}

async function groupsAtFault(check: CompiledCheck, withBlindSpot: boolean, query: RunQuery): Promise<Evidence> {
  const { groups } = check.finding;
  const { columns, rows } = await query(
    select({
      ...badRows(check, withBlindSpot),
      columns: [
        ...groups.map(({ sql }) => sql),
        `sum(${weightSql(check.finding)}) as dq_failures`,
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

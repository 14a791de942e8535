/**
 * Collects what a result shows of a failure: a few failing rows, and for a grouped check the worst groups. It reuses
 * the rows that came back with the count, and queries only if those are not enough.
 */
import type { CompiledCheck } from '../compile/index.js';
import { failingRowSet, positions, select } from '../compile/index.js';
import {
  type Candidate,
  countOf,
  type FailureCounts,
  type Listing,
  listingSql,
  MAX_LISTED,
  readListing,
  weightSql,
} from '../plan/index.js';
import type { CheckResult, GroupResult } from '../results/index.js';
import type { RunQuery, TableInfo, Warehouse } from '../warehouse/index.js';
import { NARROWED_NOTE, withFewBilledColumns } from './billed-columns.js';
import { maskedRecord, recordKeys } from './masking.js';
import { isDenied, withReadableColumns } from './readable-columns.js';
import { focusColumns } from './sample-focus.js';

/** A sample with no more columns than this fits any report, so the table's key is not looked up for it. */
const MAX_NARROW_COLUMNS = 3;

export type SampleFields = Pick<CheckResult, 'samples' | 'sample_focus' | 'sample_note' | 'groups' | 'groups_at_fault'>;

/** What is known of the checked table. */
export interface TableFacts {
  describe(): Promise<TableInfo | undefined>;
  /** The columns that the specs declare unique. */
  declaredKey(): readonly string[] | undefined;
  /** The warehouse, if it bills each column that a sample reads, and whole rows were not asked for. */
  readonly billedBy?: Warehouse;
}

interface FetchedListing {
  readonly listing: Listing;
  /** Set if the listing lacks some columns. */
  readonly note?: string;
}

/** Whether the check found nothing at all, not even a blind spot. */
export function hasNoFailures({ failures, blindSpot }: FailureCounts): boolean {
  return failures === 0 && !blindSpot;
}

/** The blind spot's rows are shown when they count, or when they are all there is to show. */
export function showsBlindSpot({ check, failures, blindSpot }: FailureCounts): boolean {
  return check.config.strict || (failures === 0 && blindSpot !== undefined);
}

/** `wanted` is the largest number of sample rows to return. */
export async function collectSamples(
  counts: FailureCounts,
  wanted: number,
  query: RunQuery,
  table: TableFacts,
): Promise<SampleFields> {
  const { check } = counts;
  const { failureQuery, config } = check;
  if (wanted === 0 || hasNoFailures(counts)) return {};
  if (failureQuery.countQuery) return { sample_note: 'none, because the query returns only a count' };
  const limit = Math.min(wanted, config.limit ?? wanted);
  const withBlindSpot = showsBlindSpot(counts);
  const shownRows = (listing: Listing): Candidate[] =>
    listing.candidates.filter((row) => withBlindSpot || !row.inBlindSpot);

  const isEnough = (listing: Listing): boolean => listing.complete || shownRows(listing).length >= limit;
  const { listing, note }: FetchedListing =
    counts.listing && isEnough(counts.listing)
      ? { listing: counts.listing }
      : await fetchListing(counts, limit, query, table);
  const { columns, complete } = listing;
  const candidates = shownRows(listing);
  const samples = candidates.slice(0, limit).map(({ cells }) => maskedRecord(check, columns, cells));
  if (candidates.length === 0) {
    const hasChanged = failureQuery.unit === 'row' && limit > 0 && counts.failingRows > 0;
    return {
      samples,
      ...(hasChanged && { sample_note: 'none, because the failing rows were gone when dq fetched them' }),
    };
  }
  const keys = failureQuery.unit === 'row' && columns.length > MAX_NARROW_COLUMNS ? await findKeys(table) : [];
  const names = recordKeys(columns);
  const focus = focusColumns(check, { columns, shown: candidates.slice(0, limit), fetched: candidates }, keys);
  const sampled = {
    samples,
    sample_focus: focus.flatMap((index) => names[index] ?? []),
    ...(note && { sample_note: note }),
  };
  if (failureQuery.groups.length === 0) return sampled;
  if (failureQuery.unit !== 'group' || !complete)
    return { ...sampled, ...(await fetchFailingGroups(check, withBlindSpot, query)) };

  // The listing already holds every failing group, in its first columns.
  const groupColumns = columns.slice(0, new Set(failureQuery.groups.map(({ origin }) => origin)).size);
  const groups = candidates.map(({ cells, weight }) => ({
    group: maskedRecord(check, groupColumns, cells),
    failures: weight,
  }));
  return { ...sampled, groups: groups.sort((a, b) => b.failures - a.failures), groups_at_fault: groups.length };
}

/** Queries for failing rows. If the role may not read every column, it fetches those that it may. */
async function fetchListing(
  counts: FailureCounts,
  limit: number,
  query: RunQuery,
  table: TableFacts,
): Promise<FetchedListing> {
  const { check } = counts;
  const listsGroups = check.failureQuery.unit === 'group';
  const keptRows = listsGroups ? Math.max(limit, MAX_LISTED) : limit;
  // A listing fetches one extra row to learn whether it is complete. Only groups need that, so rows ask for one fewer.
  const requestedRows = listsGroups ? keptRows : keptRows - 1;
  const request: Parameters<typeof listingSql>[1] = {
    limit: requestedRows,
    withBlindSpot: showsBlindSpot(counts),
    withValues: true,
  };
  try {
    const narrowed =
      table.billedBy && (await withFewBilledColumns(check, await findKeys(table), query, table.billedBy));
    const listing = readListing(await query(listingSql(narrowed ?? check, request)), keptRows);
    return { listing, note: narrowed && NARROWED_NOTE };
  } catch (error) {
    if (!isDenied(error)) throw error;
    const names = (await table.describe())?.columns.map(({ name }) => name) ?? [];
    const readable = await withReadableColumns(check, names, query);
    if (!readable) throw error;
    const rows = await query(listingSql(readable, request));
    return { listing: readListing(rows, keptRows), note: 'only the columns that this role may read' };
  }
}

/** The table's keys, the best first: those that the warehouse enforces, then the one that the specs declare. */
async function findKeys(table: TableFacts): Promise<(readonly string[])[]> {
  return [...((await table.describe())?.enforcedKeys ?? []), table.declaredKey() ?? []];
}

/** Queries for the groups with the most failures, and for how many groups fail in all. */
async function fetchFailingGroups(
  check: CompiledCheck,
  withBlindSpot: boolean,
  query: RunQuery,
): Promise<SampleFields> {
  const { groups } = check.failureQuery;
  const { columns, rows } = await query(
    select({
      ...failingRowSet(check, withBlindSpot),
      columns: [
        ...groups.map(({ sql }) => sql),
        `sum(${weightSql(check.failureQuery)}) as dq_failures`,
        'count(*) over () as dq_groups',
      ],
      groupBy: positions(groups.length),
      orderBy: ['dq_failures desc', ...positions(groups.length)],
      limit: MAX_LISTED,
    }),
  );
  const groupColumns = groups.map(({ name }, index) => ({ name, kind: columns[index]?.kind ?? 'other' }));
  return {
    groups: rows.map(
      (row): GroupResult => ({ group: maskedRecord(check, groupColumns, row), failures: countOf(row.at(-2)) }),
    ),
    groups_at_fault: countOf(rows[0]?.at(-1) ?? null),
  };
}

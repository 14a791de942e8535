/**
 * Stages a cross-warehouse `compare` check: fills the scratch table that has each group and key with its count on each
 * side. Where it is safe, checksums limit the fetch to the buckets that differ.
 */

import {
  ALWAYS,
  type CrossWarehouseSpec,
  type FailureQuery,
  failureCondition,
  namesInSql,
  STAGING_TABLES,
  select,
  subquery,
} from '../compile/index.js';
import { scratchDialect } from '../engines/index.js';
import { onlyRow } from '../plan/index.js';
import { formatCount } from '../support/index.js';
import type { ScratchSpace } from '../warehouse/index.js';
import type { Buckets } from './buckets.js';
import { valuesOfRow } from './canonical-text.js';
import { type BucketComparison, findDifferingBuckets, isSameChecksum, parseChecksum } from './checksums.js';
import { type HashName, hashSql } from './hash.js';
import { digestSql, type RowGrouping } from './queries.js';
import type { EncodedSides } from './side.js';
import { countIn, createTextsTable, type Staging, stageTexts } from './staging.js';
import { createTypedView, VALUES } from './typed-view.js';

/** `own` is the table that the check is declared on, and `other` the one that it is compared with. */
const SIDES = ['own', 'other'] as const;

/**
 * Checksums are used only when the check matches rows by key columns. A check with only group columns has few distinct
 * rows, which are cheaper to fetch than to hash.
 */
export function usesChecksums({ kind, values }: CrossWarehouseSpec, optimize: boolean): boolean {
  return optimize && kind === 'counts' && values.some(({ isKey }) => isKey);
}

/**
 * Whether the warehouse should group equal rows. Rows with several key columns seldom repeat, so grouping them would
 * only cost a sort.
 */
export function groupingFor({ values }: CrossWarehouseSpec): RowGrouping {
  return values.filter(({ isKey }) => isKey).length > 1 ? 'ungrouped' : 'grouped';
}

/** Stages each group and key that could fail, with its count on either side. */
export async function stageCounts(
  spec: CrossWarehouseSpec,
  failureQuery: FailureQuery,
  pair: EncodedSides,
  staging: Staging,
): Promise<void> {
  const { space, trace } = staging;
  const fetch = async (within?: Buckets): Promise<void> => {
    const grouping = within ? 'grouped' : groupingFor(spec);
    await Promise.all(SIDES.map((side) => stageTexts(space, `dq_${side}`, pair[side], grouping, within)));
  };
  // Keys in a bucket that is equal on both sides are never fetched, so equal counts must be certain to pass.
  const equalCountsAreSafe = (mostCopies: number): Promise<boolean> =>
    equalCountsPass(spec, failureQuery, mostCopies, space);
  const checksummed =
    usesChecksums(spec, staging.optimize) && (await equalCountsAreSafe(1))
      ? await findDifferingBuckets(pair)
      : undefined;
  // The first test, for one copy, avoids a useless scan. This one covers as many copies as the scan found possible.
  let differences = checksummed && (await equalCountsAreSafe(checksummed.maxCopies)) ? checksummed : undefined;
  if (differences?.buckets.chosen.length === 0) {
    for (const side of SIDES) await createTextsTable(space, `dq_${side}`);
  } else if (differences) {
    trace(
      `${formatCount(differences.buckets.chosen.length)} of ${formatCount(differences.buckets.bucketCount)} buckets differ`,
    );
    await fetch(differences.buckets);
    // A row that changed after the checksums may have moved to a bucket that was not fetched.
    if (!(await matchesChecksums(differences, pair.own.hash, space))) {
      trace('rows changed between two scans, so each side is read whole');
      differences = undefined;
    }
  }
  if (!differences) await fetch();
  await mergeSides(spec, failureQuery, pair, space);
}

function refersToValues({ values }: CrossWarehouseSpec, condition: string): boolean {
  const names = namesInSql(condition, scratchDialect);
  return values.some(({ name }) => names.includes(name));
}

/** Whether the check passes every key that has the same count on both sides, for counts from 1 to `maxCount`. */
async function equalCountsPass(
  spec: CrossWarehouseSpec,
  failureQuery: FailureQuery,
  maxCount: number,
  space: ScratchSpace,
): Promise<boolean> {
  const where = failureCondition(failureQuery, true);
  if (refersToValues(spec, where)) return false;
  const equal = `select n as row_count, n as compare_row_count from range(1, ${maxCount + 1}) dq_range(n)`;
  const { rows } = await space.query(
    select({ columns: ['1'], from: subquery(equal, STAGING_TABLES.counts), where, limit: 1 }),
  );
  return rows.length === 0;
}

/** Whether the fetched rows add up to the checksums that the warehouses reported. */
async function matchesChecksums(differences: BucketComparison, hash: HashName, space: ScratchSpace): Promise<boolean> {
  const digest = digestSql(hashSql('coalesce(dq_sent, dq_row)', hash, scratchDialect), scratchDialect);
  const columns = ['1', digest].map((each) => `coalesce(sum(cast(dq_copies as hugeint) * ${each}), 0)`);
  for (const side of SIDES) {
    const fetched = parseChecksum(onlyRow(await space.run(select({ columns, from: `dq_${side}` }))));
    if (!isSameChecksum(fetched, differences[side])) return false;
  }
  return true;
}

/** Combines the fetched rows of both sides into the view that the check's SQL reads. */
async function mergeSides(
  spec: CrossWarehouseSpec,
  failureQuery: FailureQuery,
  { forms }: EncodedSides,
  space: ScratchSpace,
): Promise<void> {
  const ownRows = await countIn(space, 'dq_own', 'sum(cast(dq_copies as bigint))');
  // Keys with equal counts are dropped if they are sure to pass. Counts of 0 and 0 are kept: they occur only for two
  // empty relations, and the check type decides whether that passes.
  const mayFail = (await equalCountsPass(spec, failureQuery, ownRows, space))
    ? 'sum(own) <> sum(other) or sum(own) = 0'
    : ALWAYS;
  const selectList = `${valuesOfRow('dq_row', forms)} as ${VALUES}, row_count, compare_row_count`;
  // Grouping by a hash, then finding each text by its row id, needs no more memory for wide rows than for narrow ones.
  await space.run(
    `create temp table dq_tallied as
     select max(own_at) as own_at, max(other_at) as other_at,
       cast(sum(own) as bigint) as row_count, cast(sum(other) as bigint) as compare_row_count
     from (
       select md5_number(dq_row) as digest, rowid as own_at, null as other_at, cast(dq_copies as bigint) as own, 0 as other
       from dq_own
       union all select md5_number(dq_row), null, rowid, 0, cast(dq_copies as bigint) from dq_other)
     group by digest
     having ${mayFail};
     create temp table dq_merged as
     select ${selectList} from dq_own join dq_tallied on dq_own.rowid = own_at;
     insert into dq_merged
     select ${selectList} from dq_other join dq_tallied on dq_other.rowid = other_at and own_at is null;
     drop table dq_own;
     drop table dq_other;
     drop table dq_tallied`,
  );
  const values = forms.map((form, index) => ({
    name: spec.values[index]?.name ?? '',
    kind: form === 'uuid' ? ('text' as const) : form,
  }));
  await createTypedView(space, STAGING_TABLES.counts, 'dq_merged', values, ['row_count', 'compare_row_count']);
}

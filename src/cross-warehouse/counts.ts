import { namesIn } from '../compile/columns.js';
import { type CrossWarehouseSpec, type FailureQuery, STAGING_TABLES } from '../compile/compiled.js';
import { ALWAYS, badCondition, select, subquery } from '../compile/sql.js';
import { scratchDialect } from '../engines/scratch.js';
import { onlyRow } from '../plan/step.js';
import { formatCount } from '../support/wording.js';
import type { ScratchSpace } from '../warehouse/scratch.js';
import { checksumOf, isSame, type Survey, survey } from './checksums.js';
import { valuesOfRow } from './forms.js';
import { type HashName, hashSql } from './hash.js';
import { type Buckets, digestSql } from './queries.js';
import type { Pair } from './side.js';
import { countIn, type Staging, stageTexts } from './staging.js';
import { createTypedView, VALUES } from './typed-view.js';

const SIDES = ['own', 'other'] as const;

/** Groups are few, and cheaper to fetch than to hash. */
export function usesChecksums({ kind, values }: CrossWarehouseSpec, optimize: boolean): boolean {
  return optimize && kind === 'counts' && values.some(({ isKey }) => isKey);
}

/** Whole rows seldom repeat, so merging copies would only cost the warehouse a sort. */
export function copiesOf({ values }: CrossWarehouseSpec): 'merged' | 'apart' {
  return values.filter(({ isKey }) => isKey).length > 1 ? 'apart' : 'merged';
}

/** Stages each group and key that could fail, with its count on either side. */
export async function stageCounts(
  across: CrossWarehouseSpec,
  finding: FailureQuery,
  pair: Pair,
  staging: Staging,
): Promise<void> {
  const { space, trace } = staging;
  const fetch = async (within?: Buckets): Promise<void> => {
    const copies = within ? 'merged' : copiesOf(across);
    await Promise.all(SIDES.map((side) => stageTexts(space, `dq_${side}`, pair[side], copies, within)));
  };
  // Keys in a bucket that is equal on both sides are never seen, so they must be sure to pass.
  const passesEqual = (mostCopies: number): Promise<boolean> => equalCountsPass(across, finding, mostCopies, space);
  const surveyed = usesChecksums(across, staging.optimize) && (await passesEqual(1)) ? await survey(pair) : undefined;
  let found = surveyed && (await passesEqual(surveyed.mostCopies)) ? surveyed : undefined;
  if (found?.buckets.chosen.length === 0) {
    for (const side of SIDES) await space.run(`create temp table dq_${side} (dq_row varchar, dq_copies varchar)`);
  } else if (found) {
    trace(`${formatCount(found.buckets.chosen.length)} of ${formatCount(found.buckets.of)} buckets differ`);
    await fetch(found.buckets);
    // A row that has changed since may have moved to a bucket that was not fetched.
    if (!(await isAsSurveyed(found, pair.own.hash, space))) {
      trace('rows changed between two scans, so each side is read whole');
      found = undefined;
    }
  }
  if (!found) await fetch();
  await mergeSides(across, finding, pair, space);
}

function namesValues({ values }: CrossWarehouseSpec, condition: string): boolean {
  const names = namesIn(condition, scratchDialect);
  return values.some(({ name }) => names.includes(name));
}

/** Tries the check type's own condition on every count that a key can have. */
async function equalCountsPass(
  across: CrossWarehouseSpec,
  finding: FailureQuery,
  most: number,
  space: ScratchSpace,
): Promise<boolean> {
  const where = badCondition(finding, true);
  if (namesValues(across, where)) return false;
  const equal = `select n as row_count, n as compare_row_count from range(1, ${most + 1}) dq_range(n)`;
  const { rows } = await space.query(
    select({ columns: ['1'], from: subquery(equal, STAGING_TABLES.counts), where, limit: 1 }),
  );
  return rows.length === 0;
}

async function isAsSurveyed(found: Survey, hash: HashName, space: ScratchSpace): Promise<boolean> {
  const digest = digestSql(hashSql('dq_row', hash, scratchDialect), scratchDialect);
  const columns = ['1', digest].map((each) => `coalesce(sum(cast(dq_copies as hugeint) * ${each}), 0)`);
  for (const side of SIDES) {
    const fetched = checksumOf(onlyRow(await space.run(select({ columns, from: `dq_${side}` }))));
    if (!isSame(fetched, found[side])) return false;
  }
  return true;
}

async function mergeSides(
  across: CrossWarehouseSpec,
  finding: FailureQuery,
  { forms }: Pair,
  space: ScratchSpace,
): Promise<void> {
  const ownRows = await countIn(space, 'dq_own', 'sum(cast(dq_copies as bigint))');
  // Both counts are 0 only for two empty relations, which is for the check type to judge.
  const kept = (await equalCountsPass(across, finding, ownRows, space))
    ? 'sum(own) <> sum(other) or sum(own) = 0'
    : ALWAYS;
  const merged = `${valuesOfRow('dq_row', forms)} as ${VALUES}, row_count, compare_row_count`;
  // Grouping by a hash, and then finding each text by its position, needs no more memory for wide rows than for narrow.
  await space.run(
    `create temp table dq_tallied as
     select max(own_at) as own_at, max(other_at) as other_at,
       cast(sum(own) as bigint) as row_count, cast(sum(other) as bigint) as compare_row_count
     from (
       select md5_number(dq_row) as digest, rowid as own_at, null as other_at, cast(dq_copies as bigint) as own, 0 as other
       from dq_own
       union all select md5_number(dq_row), null, rowid, 0, cast(dq_copies as bigint) from dq_other)
     group by digest
     having ${kept};
     create temp table dq_merged as
     select ${merged} from dq_own join dq_tallied on dq_own.rowid = own_at;
     insert into dq_merged
     select ${merged} from dq_other join dq_tallied on dq_other.rowid = other_at and own_at is null;
     drop table dq_own;
     drop table dq_other;
     drop table dq_tallied`,
  );
  const values = forms.map((form, at) => ({
    name: across.values[at]?.name ?? '',
    kind: form === 'uuid' ? ('text' as const) : form,
  }));
  await createTypedView(space, STAGING_TABLES.counts, 'dq_merged', values, ['row_count', 'compare_row_count']);
}

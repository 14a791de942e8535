import { type Across, STAGED } from '../compile/compiled.js';
import { narrowed, select } from '../compile/sql.js';
import { isNumeric, type ResultColumn } from '../warehouse/rows.js';
import { type ScratchSpace, scratchDialect } from '../warehouse/scratch.js';
import { type Buckets, bucketSql, inBuckets, MOST_CHOSEN } from './queries.js';
import type { Pair, Written } from './side.js';
import { countIn, type Staging, stageTexts, stageTyped } from './staging.js';

/** So many that a bucket holds little besides the key that it was chosen for. */
const KEY_BUCKETS = 2 ** 24;

const withoutParent = (table: string): string => `${table} anti join dq_parents using (dq_row)`;

/**
 * Stages the rows whose key the other side lacks. Keys travel first, and whole rows only where one is missing. Parents
 * are read after their children, so that a pair that arrives meanwhile is no orphan.
 */
export async function stageOrphans(across: Across, { own, other }: Pair, staging: Staging): Promise<void> {
  const { space, optimize, trace } = staging;
  const fetchParents = (within?: Buckets): Promise<void> => stageTexts(space, 'dq_parents', other, 'apart', within);
  let columns: readonly ResultColumn[] | undefined;
  if (optimize) {
    await stageTexts(space, 'dq_keys', own, 'merged');
    await fetchParents(await bucketsOf('dq_keys', space));
    await space.run(`create temp table dq_missing as from ${withoutParent('dq_keys')}`);
    const expected = await countIn(space, 'dq_missing', 'sum(cast(dq_copies as bigint))');
    columns = await stageChildren(across, own, space, await bucketsOf('dq_missing', space));
    if ((await countIn(space, withoutParent('dq_children'))) !== expected) {
      trace('rows changed between two scans, so each side is read whole');
      columns = undefined;
    }
  }
  if (!columns) {
    columns = await stageChildren(across, own, space);
    await fetchParents();
  }
  await space.run(`create temp table dq_lone as from ${withoutParent('dq_children')}`);
  // The driver's text for any other kind is already what a report shows.
  const staged = columns.map(({ name, kind }, at) => ({
    name,
    text: `dq_${at}`,
    kind: isNumeric(kind) || kind === 'boolean' || name.toLowerCase() === across.values[0]?.name ? kind : 'text',
  }));
  await stageTyped(space, STAGED.orphans, 'dq_lone', staged);
}

/** Undefined when the keys are too many to list. Only numbers of buckets go to a warehouse, and never a value. */
async function bucketsOf(table: string, space: ScratchSpace): Promise<Buckets | undefined> {
  const bucket = bucketSql(scratchDialect.canonical.md5('dq_row'), KEY_BUCKETS, scratchDialect);
  const { rows } = await space.run(select({ columns: [bucket], from: table, limit: MOST_CHOSEN + 1 }));
  return rows.length > MOST_CHOSEN ? undefined : { of: KEY_BUCKETS, chosen: rows.map(([number]) => Number(number)) };
}

/** Returns the columns that are staged as `dq_0`, `dq_1` and so on, before `dq_row`. */
async function stageChildren(
  { values, carried }: Across,
  { side, rows, text, values: [key] }: Written,
  space: ScratchSpace,
  within?: Buckets,
): Promise<readonly ResultColumn[]> {
  const { dialect, source } = side;
  const sql = select({
    ...(within ? narrowed(rows, inBuckets(dialect.canonical.md5(text), within, dialect), dialect) : rows),
    columns: [`${source.alias}.*`, ...carried, `${key} as ${values[0]?.name}`, `${text} as dq_row`],
    limit: within?.chosen.length === 0 ? 0 : undefined,
  });
  let columns: readonly ResultColumn[] | undefined;
  await side.stream(sql, async (batch) => {
    if (!columns) {
      columns = batch.columns.slice(0, -1);
      const definitions = [...columns.map((_, at) => `dq_${at}`), 'dq_row'].map((name) => `${name} varchar`);
      await space.run(`create or replace temp table dq_children (${definitions.join(', ')})`);
    }
    await space.append('dq_children', batch.rows);
  });
  return columns ?? [];
}

import { type CrossWarehouseSpec, STAGING_TABLES } from '../compile/compiled.js';
import { narrowed, select } from '../compile/sql.js';
import { scratchDialect } from '../engines/scratch.js';
import { isNumeric, type ResultColumn } from '../warehouse/rows.js';
import type { ScratchSpace } from '../warehouse/scratch.js';
import { type HashName, hashSql } from './hash.js';
import { type Buckets, bucketSql, inBuckets, MOST_CHOSEN } from './queries.js';
import type { Pair, Written } from './side.js';
import { countIn, type Staging, stageTexts } from './staging.js';
import { createTypedView, VALUES } from './typed-view.js';

/** So many that a bucket holds little besides the key that it was chosen for. */
const KEY_BUCKETS = 2 ** 24;

const withoutParent = (table: string): string => `${table} anti join dq_parents using (dq_row)`;

/**
 * Stages the rows whose key the other side lacks. Keys travel first, and whole rows only where one is missing. Parents
 * are read after their children, so that a pair that arrives meanwhile is no orphan.
 */
export async function stageOrphans(across: CrossWarehouseSpec, { own, other }: Pair, staging: Staging): Promise<void> {
  const { space, optimize, trace } = staging;
  const fetchParents = (within?: Buckets): Promise<void> => stageTexts(space, 'dq_parents', other, 'apart', within);
  let columns: readonly ResultColumn[] | undefined;
  if (optimize) {
    await stageTexts(space, 'dq_keys', own, 'merged');
    await fetchParents(await bucketsOf('dq_keys', own.hash, space));
    await space.run(`create temp table dq_missing as from ${withoutParent('dq_keys')}`);
    const expected = await countIn(space, 'dq_missing', 'sum(cast(dq_copies as bigint))');
    columns = await stageChildren(across, own, space, await bucketsOf('dq_missing', own.hash, space));
    if ((await countIn(space, withoutParent('dq_children'))) !== expected) {
      trace('rows changed between two scans, so each side is read whole');
      columns = undefined;
    }
  }
  if (!columns) {
    columns = await stageChildren(across, own, space);
    await fetchParents();
  }
  const values = `from_json(dq_cells, '["varchar"]') as ${VALUES}`;
  await space.run(`create temp table dq_lone as select ${values} from ${withoutParent('dq_children')}`);
  // The driver's text for any other kind is already what a report shows.
  const staged = columns.map(({ name, kind }) => ({
    name,
    kind: isNumeric(kind) || kind === 'boolean' || name.toLowerCase() === across.values[0]?.name ? kind : 'text',
  }));
  await createTypedView(space, STAGING_TABLES.orphans, 'dq_lone', staged);
}

/** Undefined when the keys are too many to list. Only numbers of buckets go to a warehouse, and never a value. */
async function bucketsOf(table: string, hash: HashName, space: ScratchSpace): Promise<Buckets | undefined> {
  const bucket = bucketSql(hashSql('dq_row', hash, scratchDialect), KEY_BUCKETS, scratchDialect);
  const { rows } = await space.run(select({ columns: [bucket], from: table, limit: MOST_CHOSEN + 1 }));
  return rows.length > MOST_CHOSEN ? undefined : { of: KEY_BUCKETS, chosen: rows.map(([number]) => Number(number)) };
}

/** Returns the columns whose values are staged in `dq_cells`, as a JSON list, beside the key's `dq_row`. */
async function stageChildren(
  { values, carried }: CrossWarehouseSpec,
  { side, rows, text, hash, values: [key] }: Written,
  space: ScratchSpace,
  within?: Buckets,
): Promise<readonly ResultColumn[]> {
  const { dialect, source } = side;
  const sql = select({
    ...(within ? narrowed(rows, inBuckets(hashSql(text, hash, dialect), within, dialect), dialect) : rows),
    columns: [`${source.alias}.*`, ...carried, `${key} as ${values[0]?.name}`, `${text} as dq_row`],
    limit: within?.chosen.length === 0 ? 0 : undefined,
  });
  let columns: readonly ResultColumn[] = [];
  await space.run('create or replace temp table dq_children (dq_cells varchar, dq_row varchar)');
  await side.stream(sql, (batch) => {
    columns = batch.columns.slice(0, -1);
    const staged = batch.rows.map((row) => [JSON.stringify(row.slice(0, -1)), row.at(-1) ?? null]);
    return space.append('dq_children', staged);
  });
  return columns;
}

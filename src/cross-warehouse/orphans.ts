/**
 * Stages a cross-warehouse `relationships` check: fills the scratch table with the orphans, the child rows whose key
 * the parent lacks.
 */

import { type CrossWarehouseSpec, namesInSql, STAGING_TABLES, select, withCondition } from '../compile/index.js';
import { scratchDialect } from '../engines/index.js';
import type { ScratchSpace } from '../warehouse/index.js';
import { isNumeric, type ResultColumn } from '../warehouse/index.js';
import { type Buckets, bucketNumberSql, inBuckets, MAX_CHOSEN_BUCKETS } from './buckets.js';
import { type HashName, hashSql } from './hash.js';
import type { EncodedSide, EncodedSides, Side } from './side.js';
import { countIn, type Staging, stageTexts } from './staging.js';
import { createTypedView, VALUES } from './typed-view.js';

/** Enough buckets that each holds little besides the one key that it is fetched for. */
const KEY_BUCKETS = 2 ** 24;

const withoutParent = (table: string): string => `${table} anti join dq_parents using (dq_row)`;

/**
 * Fetches the keys first, and whole rows only for the keys that are missing. Parents are read after children, so that a
 * parent and child inserted meanwhile do not look like an orphan.
 */
export async function stageOrphans(
  spec: CrossWarehouseSpec,
  { own: child, other: parent }: EncodedSides,
  staging: Staging,
): Promise<void> {
  const { space, optimize, trace } = staging;
  const fetchParents = (within?: Buckets): Promise<void> =>
    stageTexts(space, 'dq_parents', parent, 'ungrouped', within);
  // The columns of the staged child rows. Undefined until those rows are staged and known to be complete.
  let columns: readonly ResultColumn[] | undefined;
  if (optimize) {
    await stageTexts(space, 'dq_keys', child, 'grouped');
    await fetchParents(await findBuckets('dq_keys', child.hash, space));
    await space.run(`create temp table dq_missing as from ${withoutParent('dq_keys')}`);
    const expectedOrphans = await countIn(space, 'dq_missing', 'sum(cast(dq_copies as bigint))');
    columns = await stageChildren(spec, child, staging, await findBuckets('dq_missing', child.hash, space));
    if ((await countIn(space, withoutParent('dq_children'))) !== expectedOrphans) {
      trace('rows changed between two scans, so each side is read whole');
      columns = undefined;
    }
  }
  if (!columns) {
    columns = await stageChildren(spec, child, staging);
    await fetchParents();
  }
  const values = `from_json(dq_cells, '["varchar"]') as ${VALUES}`;
  // `dq_lone` holds the orphans, each as a list of texts.
  await space.run(`create temp table dq_lone as select ${values} from ${withoutParent('dq_children')}`);
  // Numbers, booleans and the key get their types back. Any other column stays text, since the driver's text is already
  // what a report shows.
  const staged = columns.map(({ name, kind }) => ({
    name,
    kind:
      isNumeric(kind) || kind === 'boolean' || spec.values.some((key) => key.name === name.toLowerCase())
        ? kind
        : 'text',
  }));
  await createTypedView(space, STAGING_TABLES.orphans, 'dq_lone', staged);
}

/**
 * The buckets of a staged table's keys, or undefined if they are too many to list. Only bucket numbers are sent to a
 * warehouse, never the other warehouse's values.
 */
async function findBuckets(table: string, hash: HashName, space: ScratchSpace): Promise<Buckets | undefined> {
  const bucket = bucketNumberSql(
    { hash: hashSql('dq_row', hash, scratchDialect) },
    { bucketCount: KEY_BUCKETS },
    scratchDialect,
  );
  const { rows } = await space.run(select({ columns: [bucket], from: table, limit: MAX_CHOSEN_BUCKETS + 1 }));
  return rows.length > MAX_CHOSEN_BUCKETS
    ? undefined
    : { bucketCount: KEY_BUCKETS, chosen: rows.map(([number]) => Number(number)) };
}

/** The select list of the columns that a key is made of, for a warehouse that bills each column. */
async function listKeyColumns(side: Side, keySql: string): Promise<string> {
  const { dialect, source } = side;
  const { columns } = await side.query(select({ ...source, columns: ['*'], limit: 0 }));
  const named = namesInSql(keySql, dialect);
  const used = columns.filter(({ name }) => named.includes(name.toLowerCase()));
  return (used.length > 0 ? used : columns.slice(0, 1))
    .map(({ name }) => `${source.alias}.${dialect.quote(name)}`)
    .join(', ');
}

/** Stages child rows as `dq_cells`, a JSON list of values, and `dq_row`, the key's text. Returns the list's columns. */
async function stageChildren(
  { values, extraColumns }: CrossWarehouseSpec,
  { side, rows, text, hash, values: keys }: EncodedSide,
  { space, wholeRows }: Staging,
  within?: Buckets,
): Promise<readonly ResultColumn[]> {
  const { dialect, source } = side;
  const childColumns =
    dialect.billsByBytes && !wholeRows ? await listKeyColumns(side, keys.join(', ')) : `${source.alias}.*`;
  const sql = select({
    ...(within
      ? withCondition(rows, inBuckets({ hash: hashSql(text, hash, dialect) }, within, dialect), dialect)
      : rows),
    columns: [
      childColumns,
      ...extraColumns,
      ...keys.map((key, at) => `${key} as ${values[at]?.name}`),
      `${text} as dq_row`,
    ],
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

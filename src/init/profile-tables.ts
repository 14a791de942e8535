/**
 * The first step of `dq init`: lists a warehouse's tables and profiles them. A table or column that cannot be read is
 * left out with a warning.
 */

import { profileTable, type TableProfile } from '../profile/index.js';
import type { Runtime } from '../project/index.js';
import { isAuditSchema } from '../run/index.js';
import { DqError, type Problem, suggestOrList, unique } from '../support/index.js';
import type { TableListing, Warehouse, WarehouseConfig } from '../warehouse/index.js';
import { type Relation, relationKey, WarehouseError, type WarehouseErrorKind } from '../warehouse/index.js';

interface ProfiledTables {
  /** By relation, in the order given. */
  readonly profiles: ReadonlyMap<Relation, TableProfile>;
  /** The tables and columns that are left out, and why. */
  readonly problems: readonly Problem[];
}

/** Errors that concern one table. Any other, such as a lost connection, stops `dq init`. */
const TABLE_LEVEL_ERRORS: readonly WarehouseErrorKind[] = ['sql', 'missing', 'denied', 'unreadable', 'timeout', 'cost'];

/** Whether the relation is one of the warehouse's data files, rather than a table of its database. */
export function isFile(relation: Relation, { files }: WarehouseConfig): boolean {
  const file = files?.find(relation.name);
  return file !== undefined && relationKey(file) === relationKey(relation);
}

/**
 * Lists the tables and views of these schemas. With no schemas it lists all, except those that hold stored failures.
 * Partitions are left out if their parent table is listed.
 */
export async function findTables(warehouse: Warehouse, schemas: readonly string[]): Promise<Relation[]> {
  const { dialect, config } = warehouse;
  const found = new Map<string, TableListing>();
  for (const schema of schemas.length > 0 ? schemas : [undefined]) {
    let tables = await warehouse.list({ schema });
    if (!schema) tables = tables.filter(({ relation }) => !isAuditSchema(relation.schema));
    if (tables.length === 0 && schema && dialect.fold(schema) !== schema) {
      tables = await warehouse.list({ schema: dialect.fold(schema) });
    }
    if (tables.length === 0) {
      const otherSchemas = schema
        ? unique((await warehouse.list({})).flatMap(({ relation }) => relation.schema ?? []))
        : [];
      const generalHint = config.files
        ? (config.files.describeUnread() ??
          'In a folder, dq reads .csv, .tsv, .xlsx, .parquet, .json, .jsonl and .ndjson files, and subfolders of them.')
        : 'Check the database in the URL, and what this account may see.';
      throw new DqError(`There are no tables in ${schema ? `the schema "${schema}" of ` : ''}${config.address}.`, {
        code: 'nothing_selected',
        hint: schema && otherSchemas.length > 0 ? suggestOrList(schema, otherSchemas) : generalHint,
      });
    }
    for (const table of tables) found.set(relationKey(table.relation), table);
  }
  return [...found.values()]
    .filter(({ partitionOf }) => !partitionOf || !found.has(relationKey(partitionOf)))
    .map(({ relation }) => relation);
}

/** Profiles as many tables at once as the warehouse has connections. */
export async function profileTables(
  relations: readonly Relation[],
  config: WarehouseConfig,
  runtime: Runtime,
  onDone: (done: number) => void,
  asOf: Date | undefined,
): Promise<ProfiledTables> {
  const warehouse = runtime.warehouse(config.name);
  // Fill the catalog cache with one query. Files are left to the workers, because describing a file loads it.
  await warehouse.describe(relations.filter((relation) => !isFile(relation, config))).catch(() => []);
  const outcomes = new Map<Relation, TableProfile | WarehouseError>();
  const queue = relations.values();
  const runWorker = async (): Promise<void> => {
    for (const relation of queue) {
      try {
        const table = { label: relation.name, warehouse: config.name, relation };
        outcomes.set(relation, await profileTable(table, runtime, [], asOf));
      } catch (error) {
        if (!(error instanceof WarehouseError) || !TABLE_LEVEL_ERRORS.includes(error.kind)) throw error;
        outcomes.set(relation, error);
      }
      onDone(outcomes.size);
    }
  };
  await Promise.all(Array.from({ length: warehouse.concurrency }, runWorker));

  const profiles = new Map<Relation, TableProfile>();
  const problems: Problem[] = [];
  const leaveOut = (what: string, { code, message, location, hint }: Problem): void => {
    // A location with no line is a flag such as `--files`, which is not worth showing.
    problems.push({
      code,
      message: `${what} is left out: ${message}`,
      location: location?.line ? location : undefined,
      hint,
    });
  };
  for (const relation of relations) {
    const outcome = outcomes.get(relation);
    if (!outcome) continue;
    if (outcome instanceof WarehouseError) {
      leaveOut(`The table ${relation.name}`, outcome);
      continue;
    }
    const [firstUnreadable] = outcome.unreadable;
    if (outcome.columns.length === 0 && firstUnreadable) {
      leaveOut(`The table ${relation.name}`, firstUnreadable.problem);
      continue;
    }
    profiles.set(relation, outcome);
    for (const { column, problem } of outcome.unreadable)
      leaveOut(`The column ${relation.name}.${column.name}`, problem);
  }
  return { profiles, problems };
}

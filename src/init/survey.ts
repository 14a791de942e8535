import { profileTable, type TableProfile } from '../profile/profile.js';
import type { Runtime } from '../project/model/check.js';
import { isAuditSchema } from '../run/failures/tables.js';
import { unique } from '../support/collections.js';
import { DqError, type Problem } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import type { TableListing } from '../warehouse/catalog.js';
import type { WarehouseConfig } from '../warehouse/engine.js';
import { WarehouseError, type WarehouseErrorKind } from '../warehouse/errors.js';
import { type Relation, relationKey } from '../warehouse/relation.js';
import type { Warehouse } from '../warehouse/warehouse.js';

export interface Survey {
  /** By relation, in the order given. */
  readonly profiles: ReadonlyMap<Relation, TableProfile>;
  /** The tables and columns that are left out, and why. */
  readonly problems: readonly Problem[];
}

const OF_ONE_TABLE: readonly WarehouseErrorKind[] = ['sql', 'missing', 'denied', 'unreadable', 'timeout'];

export function isFile(relation: Relation, { files }: WarehouseConfig): boolean {
  const file = files?.find(relation.name);
  return file !== undefined && relationKey(file) === relationKey(relation);
}

/**
 * The tables and views of these schemas or, with none, of all but those of stored failures. A partitioned table stands
 * for its partitions.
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
      const others = schema ? unique((await warehouse.list({})).flatMap(({ relation }) => relation.schema ?? [])) : [];
      const otherwise = config.files
        ? (config.files.describeUnread() ??
          'A folder offers its .csv, .tsv, .xlsx, .parquet, .json, .jsonl and .ndjson files, and its subfolders of them.')
        : 'Check the database in the URL, and what this account may see.';
      throw new DqError(`There are no tables in ${schema ? `the schema "${schema}" of ` : ''}${config.address}.`, {
        hint: schema && others.length > 0 ? suggestOrList(schema, others) : otherwise,
      });
    }
    for (const table of tables) found.set(relationKey(table.relation), table);
  }
  return [...found.values()]
    .filter(({ partitionOf }) => !partitionOf || !found.has(relationKey(partitionOf)))
    .map(({ relation }) => relation);
}

/** Profiles as many tables at once as the warehouse has connections. */
export async function survey(
  relations: readonly Relation[],
  config: WarehouseConfig,
  runtime: Runtime,
  onDone: (done: number) => void,
): Promise<Survey> {
  const warehouse = runtime.warehouse(config.name);
  // One look-up for all. A file is described by reading it, so each waits for its turn.
  await warehouse.describe(relations.filter((relation) => !isFile(relation, config))).catch(() => []);
  const outcomes = new Map<Relation, TableProfile | WarehouseError>();
  const waiting = relations.values();
  const work = async (): Promise<void> => {
    for (const relation of waiting) {
      try {
        outcomes.set(relation, await profileTable({ label: relation.name, warehouse: config.name, relation }, runtime));
      } catch (error) {
        if (!(error instanceof WarehouseError) || !OF_ONE_TABLE.includes(error.kind)) throw error;
        outcomes.set(relation, error);
      }
      onDone(outcomes.size);
    }
  };
  await Promise.all(Array.from({ length: warehouse.concurrency }, work));

  const profiles = new Map<Relation, TableProfile>();
  const problems: Problem[] = [];
  const leaveOut = (what: string, { message, location, hint }: Problem): void => {
    // A flag is no place in a file.
    problems.push({
      message: `${what} is left out: ${message}`,
      location: location?.line ? location : undefined,
      hint,
    });
  };
  for (const relation of relations) {
    const outcome = outcomes.get(relation);
    if (!outcome) continue;
    const fault = outcome instanceof WarehouseError ? outcome : !outcome.columns[0] && outcome.unreadable[0]?.problem;
    if (fault) leaveOut(`The table ${relation.name}`, fault);
    if (fault || outcome instanceof WarehouseError) continue;
    profiles.set(relation, outcome);
    for (const { column, problem } of outcome.unreadable)
      leaveOut(`The column ${relation.name}.${column.name}`, problem);
  }
  return { profiles, problems };
}

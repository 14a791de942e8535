/**
 * Works out the database and schemas that a run judges in each warehouse, and confirms that the schema of `--schema`
 * exists.
 */
import type { Runtime, WarehouseTables } from '../project/index.js';
import type { JudgedWarehouse } from '../results/index.js';
import { type Problem, problemsOf, redact, unique } from '../support/index.js';
import { describeIfPossible, type Relation, type WarehouseConfig } from '../warehouse/index.js';

type Place = Omit<Relation, 'name'>;

/** Whether only the server knows the schema of some table, as when Postgres finds it on its search path. */
export function needsCatalog(warehouses: readonly WarehouseTables[]): boolean {
  return warehouses.some(({ relations }) => relations.some(({ schema }) => schema === undefined));
}

/** The tables with the schemas that the catalog gives them. The planner asks for the same, and shares the answers. */
export function resolveSchemas(warehouses: readonly WarehouseTables[], runtime: Runtime): Promise<WarehouseTables[]> {
  const resolveAll = async (tables: WarehouseTables): Promise<WarehouseTables> => {
    if (!needsCatalog([tables])) return tables;
    const resolve = async (relation: Relation): Promise<Relation> =>
      (await describeIfPossible(runtime.warehouse(tables.config.name), relation))?.relation ?? relation;
    return { ...tables, relations: await Promise.all(tables.relations.map(resolve)) };
  };
  return Promise.all(warehouses.map(resolveAll));
}

export function toJudgedWarehouse(tables: WarehouseTables): JudgedWarehouse {
  const { config, relations, readsFiles } = tables;
  // Checks that name no table of the project read the default schema, for all that dq knows.
  const places = relations.length > 0 || readsFiles ? relations : [tables.defaultPlace];
  const names = unique(places.map(placeName)).filter(Boolean).sort();
  return {
    name: config.name,
    database: config.database && redact(config.database),
    schema: config.schema && redact(config.schema),
    schemas: names.map(redact),
  };
}

/** A notice for each warehouse in which `--schema` moves none of the tables that the checks read. */
export function listUnmovedNotices(warehouses: readonly WarehouseTables[]): string[] {
  return warehouses
    .filter(({ config, relations, readsFiles }) => config.isSchemaRedirected && (relations.length > 0 || readsFiles))
    .filter(({ config, relations }) => !relations.some((relation) => followsRedirect(relation, config)))
    .map(
      ({ config }) =>
        `--schema ${config.schema} moves none of the tables checked on ${config.name}: each has a schema or a file of its own.`,
    );
}

/** A problem for each warehouse that has no table in the schema of `--schema`, or in a custom schema named after it. */
export async function findMissingSchemas(warehouses: readonly WarehouseTables[], runtime: Runtime): Promise<Problem[]> {
  const confirm = async ({ config, relations, defaultPlace }: WarehouseTables): Promise<readonly Problem[]> => {
    const places = [...relations.filter((relation) => followsRedirect(relation, config)), defaultPlace];
    for (const { database, schema } of new Map(places.map((place) => [placeName(place), place])).values()) {
      if ((await runtime.warehouse(config.name).list({ database, schema })).length > 0) return [];
    }
    const message = `The schema ${config.schema} does not exist on ${config.name}, or has no table that dq can see.`;
    return [{ code: 'invalid_option', message, hint: 'Check --schema, and build its tables first.' }];
  };
  const redirected = warehouses.filter(({ config }) => config.isSchemaRedirected);
  return (await Promise.all(redirected.map((tables) => confirm(tables).catch(problemsOf)))).flat();
}

/** dbt names a custom schema after the default one, as in `pr_12_marts`. */
function followsRedirect({ schema = '' }: Place, config: WarehouseConfig): boolean {
  return `_${schema}_`.toLowerCase().includes(`_${config.schema}_`.toLowerCase());
}

function placeName({ database, schema }: Place): string {
  return [database, schema].filter(Boolean).join('.');
}

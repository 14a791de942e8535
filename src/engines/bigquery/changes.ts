/**
 * The `ChangeTracker` of BigQuery. A table's token is the `lastModifiedTime` and the size that `tables.get` reports,
 * which is free. That does not show row access policies, so they are listed for each table.
 */
import { type ChangeTracker, type Relation, type RunQuery, relationSql } from '../../warehouse/index.js';
import { type CatalogEntry, trackByCatalog } from '../change-tracking/index.js';
import type { SchemaField, TableReference } from './api.js';
import { bigqueryDialect } from './dialect.js';
import { requestMetadata } from './metadata.js';
import type { BigquerySettings } from './settings.js';
import { bigquerySqlRules } from './sql-rules.js';

interface Field extends SchemaField {
  readonly fields?: readonly Field[];
  readonly policyTags?: { readonly names?: readonly string[] };
  readonly dataPolicies?: readonly unknown[];
}

interface TrackedResource {
  readonly tableReference: TableReference;
  readonly type?: string;
  readonly schema?: { readonly fields?: readonly Field[] };
  readonly creationTime?: string;
  readonly lastModifiedTime?: string;
  readonly numRows?: string;
  readonly numBytes?: string;
  readonly view?: { readonly query?: string; readonly useLegacySql?: boolean; readonly privacyPolicy?: unknown };
  readonly requirePartitionFilter?: boolean;
  readonly timePartitioning?: { readonly field?: string; readonly expirationMs?: string };
  readonly rangePartitioning?: { readonly field?: string };
  readonly streamingBuffer?: unknown;
  readonly maxStaleness?: unknown;
  readonly biglakeConfiguration?: unknown;
}

interface PolicyList {
  readonly rowAccessPolicies?: readonly unknown[];
}

/** A wildcard, a partition or snapshot decorator, or a meta-table such as `__TABLES__`. */
const NOT_ONE_TABLE = /[*$@]|^__/;

export async function trackBigqueryChanges(query: RunQuery, settings: BigquerySettings): Promise<ChangeTracker> {
  const { endpoint, location, timezone } = settings;
  const { rows } = await query('select session_user()');
  return trackByCatalog(query, {
    identity: [endpoint, location, timezone, rows],
    rules: bigquerySqlRules,
    // There is no default dataset, and a path without a project is of the one that runs the jobs.
    scope: {},
    splitName: (name) => name.flatMap((part) => part.split('.')),
    lookUp: (relations) => lookUp(query, relations),
  });
}

async function lookUp(query: RunQuery, relations: readonly Relation[]): Promise<(CatalogEntry | undefined)[]> {
  const paths = relations.map(({ database = '', schema = '', name }) => [database, 'datasets', schema, 'tables', name]);
  const [tables, policies] = await Promise.all([
    requestMetadata<TrackedResource>(query, paths),
    requestMetadata<PolicyList>(
      query,
      paths.map((path) => [...path, 'rowAccessPolicies']),
    ),
  ]);
  return relations.map(({ name }, at) => {
    const table = tables[at]?.pages[0];
    if (NOT_ONE_TABLE.test(name)) return { doubt: 'is not a plain table or view' };
    if (!table) return undefined;
    const doubt = findDoubt(table);
    if (doubt) return { doubt };
    if (table.type === 'VIEW') return toViewEntry(table);
    // A list without pages is of a table that has gone, which its probe then finds.
    const { denied, pages = [] } = policies[at] ?? {};
    if (denied !== undefined) return { doubt: 'may have row access policies, which this role may not list' };
    if (pages.some(({ rowAccessPolicies }) => rowAccessPolicies?.length)) return { doubt: 'has a row access policy' };
    const { lastModifiedTime, numRows, numBytes } = table;
    return { ...describe(table), token: lastModifiedTime && [lastModifiedTime, numRows, numBytes].join(' ') };
  });
}

function findDoubt(table: TrackedResource): string | undefined {
  const isPlain = table.type === 'VIEW' || (table.type === 'TABLE' && !table.biglakeConfiguration);
  if (!isPlain) return 'is not a plain table or view';
  if (table.streamingBuffer || table.maxStaleness) return 'takes streamed rows';
  if (table.timePartitioning?.expirationMs) return 'has partitions that expire';
  if (table.schema?.fields?.some(isGoverned) || table.view?.privacyPolicy) return 'has a policy or a policy tag';
  return table.view?.useLegacySql ? 'is written in legacy SQL' : undefined;
}

function isGoverned({ policyTags, dataPolicies, fields }: Field): boolean {
  return Boolean(policyTags?.names?.length || dataPolicies?.length || fields?.some(isGoverned));
}

function toViewEntry(table: TrackedResource): CatalogEntry {
  const sql = table.view?.query;
  if (!sql) return { doubt: 'does not show this role its query' };
  return { ...describe(table), query: { sql, scope: { database: table.tableReference.projectId } } };
}

function describe(table: TrackedResource): { definition: unknown; probe: string } {
  const { tableReference, creationTime, schema, view, timePartitioning, rangePartitioning } = table;
  const { projectId, datasetId, tableId } = tableReference;
  const from = relationSql(bigqueryDialect, { database: projectId, schema: datasetId, name: tableId });
  const partition = bigqueryDialect.quote((timePartitioning ?? rangePartitioning)?.field ?? '_PARTITIONTIME');
  return {
    definition: [from, creationTime, schema, view],
    probe: `1 from ${from} dq_table where 1 = 0${table.requirePartitionFilter ? ` and ${partition} is null` : ''}`,
  };
}

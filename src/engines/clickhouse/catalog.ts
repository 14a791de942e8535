/**
 * Describes ClickHouse's tables from `system.tables` and `system.columns`. It reports no guarantees: a primary key is
 * not unique, and a column is listed for accounts that may not read it.
 */
import { unique } from '../../support/index.js';
import type { Catalog, Cell, ColumnInfo, TableInfo } from '../../warehouse/index.js';
import { backslashEscapedText } from '../../warehouse/index.js';
import { kindOfClickhouseType, unwrapType } from './type-names.js';

const SYSTEM_DATABASES = "'system', 'information_schema', 'INFORMATION_SCHEMA'";

export function clickhouseCatalog(defaultSchema: string): Catalog {
  return {
    async describe(query, relations) {
      const list = (names: string[]): string => unique(names).map(backslashEscapedText).join(', ');
      const databases = list(relations.map(({ schema = defaultSchema }) => schema));
      const names = list(relations.map(({ name }) => name));
      // An ephemeral column exists only in inserts.
      const { rows } = await query(`select database, table, engine, total_rows, has_key, name, type
from (
  select database, table, name, type, position from system.columns
  where database in (${databases}) and table in (${names}) and default_kind <> 'EPHEMERAL'
) dq_columns
join (
  select database, name as table, engine, total_rows, sorting_key <> '' or partition_key <> '' as has_key
  from system.tables where database in (${databases}) and name in (${names})
) dq_tables using (database, table)
order by position`);
      return relations.map(({ schema = defaultSchema, name }): TableInfo | undefined => {
        const own = rows.filter((row) => row[0] === schema && row[1] === name);
        if (!own[0]) return undefined;
        const [, , engine, totalRows, hasKey] = own[0];
        return {
          relation: { schema, name },
          kind: kindOfEngine(engine),
          columns: own.map((row) => toColumn(row[5] ?? '', row[6] ?? '')),
          enforcedKeys: [],
          foreignKeys: [],
          prunable: hasKey === '1' || kindOfEngine(engine) !== 'table',
          estimatedRows: totalRows ? Number(totalRows) : undefined,
        };
      });
    },

    async list(query, { schema }) {
      const within = schema === undefined ? `not in (${SYSTEM_DATABASES})` : `= ${backslashEscapedText(schema)}`;
      // Inner tables store materialized views, and reading a queue would consume its messages.
      const { rows } = await query(`select database, name, engine from system.tables
where database ${within} and not is_temporary and not startsWith(name, '.inner')
  and engine not in ('Kafka', 'RabbitMQ', 'NATS', 'FileLog', 'S3Queue', 'AzureQueue')
order by 1, 2`);
      return rows.map(([database, name, engine]) => ({
        relation: { schema: database ?? '', name: name ?? '' },
        kind: kindOfEngine(engine),
      }));
    },
  };
}

function kindOfEngine(engine: Cell | undefined): TableInfo['kind'] {
  if (engine?.endsWith('View')) return 'view';
  return /(MergeTree|Log|^Memory)$/.test(engine ?? '') ? 'table' : 'other';
}

function toColumn(name: string, type: string): ColumnInfo {
  const kind = kindOfClickhouseType(type);
  return { name, type, kind, neverNull: false, comparesByBytes: unwrapType(type) === 'String' };
}

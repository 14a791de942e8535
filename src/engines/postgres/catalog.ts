import type { Catalog, ColumnInfo, ForeignKey, TableInfo } from '../../warehouse/catalog.js';
import type { Relation } from '../../warehouse/relation.js';
import { postgresDialect } from './dialect.js';
import { hidesRowsSql } from './row-security.js';
import { kindOfType } from './types.js';

/** A parent's constraints say nothing of its children's rows. */
const KIND = `case
    when c.relkind in ('v', 'm') then 'view'
    when c.relkind = 'r' and not exists (select from pg_inherits h where h.inhparent = c.oid) then 'table'
    else 'other' end`;

const IS_RELATION = `c.relkind in ('r', 'v', 'm', 'p', 'f')`;

const BASE_TYPE = `case when t.typtype = 'd' then t.typbasetype else t.oid end`;

/** A composite value whose fields are all NULL satisfies both NOT NULL and `is null`. */
const COLUMNS = `select json_agg(json_build_object(
      'name', a.attname,
      'type', format_type(a.atttypid, a.atttypmod),
      'typeId', (${BASE_TYPE})::int8,
      'isText', t.typcategory = 'S',
      'readable', has_schema_privilege(c.relnamespace, 'usage') and has_column_privilege(c.oid, a.attnum, 'select'),
      'notNull', a.attnotnull and t.typcategory <> 'C' and not exists (
        select from pg_constraint k
        where k.conrelid = c.oid and k.contype = 'n' and not k.convalidated and k.conkey[1] = a.attnum),
      'comparesByBytes', ${BASE_TYPE} in ('text'::regtype, 'varchar'::regtype)
        and (select l.collisdeterministic from pg_collation l where l.oid = a.attcollation)
    ) order by a.attnum)
    from pg_attribute a join pg_type t on t.oid = a.atttypid
    where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped`;

/**
 * An index proves a key only if it compares as the column does. "Default" is not enough of an operator class:
 * `text_ops` is a default, and on a `citext` column it admits values that the column calls equal.
 */
const KEYS = `select json_agg(parts.names order by i.indisprimary desc, i.indexrelid)
    from pg_index i, lateral (
      select json_agg(a.attname order by part.at) as names
      from generate_series(0, i.indnkeyatts - 1) as part(at)
      join pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[part.at]
      join pg_type t on t.oid = a.atttypid
      join pg_opclass o on o.oid = i.indclass[part.at]
      where i.indcollation[part.at] = a.attcollation and o.opcdefault and (
        o.opcintype in (${BASE_TYPE}, 'anyenum'::regtype, 'anyarray'::regtype)
        or o.opcintype = 'text'::regtype and ${BASE_TYPE} = 'varchar'::regtype)
      having count(*) = i.indnkeyatts
    ) parts
    where i.indrelid = c.oid and i.indisunique and i.indisvalid and i.indisready and i.indislive
      and i.indimmediate and i.indpred is null`;

const namesOf = (numbers: string, table: string): string => `(
        select json_agg(a.attname order by part.at) from unnest(${numbers}) with ordinality as part(number, at)
        join pg_attribute a on a.attrelid = ${table} and a.attnum = part.number)`;

/** A key to a partitioned table has a copy for each partition, which is left out. */
const FOREIGN_KEYS = `select json_agg(json_build_object(
      'columns', ${namesOf('k.conkey', 'k.conrelid')},
      'parent', (
        select json_build_object('database', current_database(), 'schema', s.nspname, 'name', p.relname)
        from pg_class p join pg_namespace s on s.oid = p.relnamespace where p.oid = k.confrelid),
      'parentColumns', ${namesOf('k.confkey', 'k.confrelid')}
    ) order by k.conname)
    from pg_constraint k where k.conrelid = c.oid and k.contype = 'f' and k.conparentid = 0`;

interface Described {
  readonly relation: Relation;
  readonly kind: TableInfo['kind'];
  readonly estimatedRows: number | null;
  readonly prunable: boolean;
  readonly hidesRows: boolean;
  readonly columns: readonly DescribedColumn[] | null;
  readonly keys: readonly string[][] | null;
  readonly foreignKeys: readonly ForeignKey[] | null;
}

interface DescribedColumn {
  readonly name: string;
  readonly type: string;
  readonly typeId: number;
  readonly isText: boolean;
  readonly readable: boolean;
  readonly notNull: boolean;
  readonly comparesByBytes: boolean;
}

const { text } = postgresDialect;

export const postgresCatalog: Catalog = {
  async describe(query, relations) {
    const wanted = JSON.stringify(relations.map(({ database, schema, name }) => ({ database, schema, name })));
    // A scalar look-up for each relation: its plan stays good when the catalog's statistics are stale.
    const { rows } = await query(`select (
  select json_build_object(
    'relation', json_build_object('database', current_database(), 'schema', n.nspname, 'name', c.relname),
    'kind', ${KIND},
    'estimatedRows', case when c.relkind <> 'v' and c.reltuples >= 0 then c.reltuples::int8 end,
    'prunable', c.relhasindex or c.relhassubclass or c.relkind not in ('r', 'm'),
    'hidesRows', ${hidesRowsSql('c')},
    'columns', (${COLUMNS}),
    'keys', (${KEYS}),
    'foreignKeys', (${FOREIGN_KEYS}))
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.oid = case
      when wanted.schema is null then to_regclass(quote_ident(wanted.name))::oid
      when coalesce(wanted.database, current_database()) = current_database() then (
        select r.oid from pg_class r
        where r.relname = wanted.name and r.relnamespace = (select oid from pg_namespace where nspname = wanted.schema))
    end and ${IS_RELATION})
from rows from (json_to_recordset(${text(wanted)}) as (database name, schema name, name name))
  with ordinality as wanted(database, schema, name, at)
order by wanted.at`);
    return rows.map(([json]) => (json ? tableOf(JSON.parse(json)) : undefined));
  },

  async list(query, { database, schema }) {
    const { rows } = await query(`select current_database(), n.nspname, c.relname, ${KIND}, s.nspname, root.relname
      from pg_class c join pg_namespace n on n.oid = c.relnamespace
      left join pg_class root on root.oid = case when c.relispartition then pg_partition_root(c.oid) end
      left join pg_namespace s on s.oid = root.relnamespace
      where ${IS_RELATION} and ${database === undefined ? 'true' : `current_database() = ${text(database)}`}
  and ${schema === undefined ? `n.nspname !~ '^(pg_|information_schema$)'` : `n.nspname = ${text(schema)}`}
order by 2, 3`);
    return rows.map(([catalog, namespace, name, kind, rootSchema, root]) => ({
      relation: { database: String(catalog), schema: String(namespace), name: String(name) },
      kind: kind as TableInfo['kind'],
      ...(root && { partitionOf: { database: String(catalog), schema: String(rootSchema), name: root } }),
    }));
  },
};

function tableOf(found: Described): TableInfo {
  const columns = found.columns ?? [];
  const provable = new Set(columns.flatMap(({ name, readable }) => (readable && found.kind === 'table' ? [name] : [])));
  return {
    relation: found.relation,
    kind: found.kind,
    columns: columns.map(
      ({ name, type, typeId, isText, notNull, comparesByBytes }): ColumnInfo => ({
        name,
        type,
        kind: isText ? 'text' : kindOfType(typeId),
        neverNull: notNull && provable.has(name),
        comparesByBytes,
      }),
    ),
    enforcedKeys: (found.keys ?? []).filter((key) => key.every((name) => provable.has(name))),
    foreignKeys: found.foreignKeys ?? [],
    prunable: found.prunable,
    hidesRows: found.hidesRows,
    estimatedRows: found.estimatedRows ?? undefined,
  };
}

/**
 * Expands the JSON payload of change events into typed columns. It queries the warehouse for the payload's fields and
 * their types.
 */
import { DqError, suggestOrList, unique } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import type { RawLoadedTable } from '../model/index.js';

interface PayloadColumn {
  readonly name: string;
  /** SQL for its typed value, given SQL for the payload. */
  read(payload: string): string;
}

/** Each field of a JSON column as a column, of the spec's `data_type` or else of the type that its values have. */
export async function findPayloadColumns(
  table: RawLoadedTable,
  payload: string,
): Promise<{ columns: PayloadColumn[]; keyFields: string[] }> {
  const { dialect, declared, key } = table;
  const found = await queryFieldNames(table, payload);
  // With no events to read the fields from, use the spec's columns.
  const fields = found ?? unique([...declared.map(({ name }) => name), ...key].map(dialect.fold));
  const keyFields = key.map((name) => {
    const field = findByName(fields, (each) => each, name);
    if (field !== undefined) return field;
    throw new DqError(`No payload of ${table.label} has the key "${name}".`, {
      code: 'unknown_column',
      location: table.location,
      hint: suggestOrList(name, fields),
    });
  });
  const specOf = (field: string): RawLoadedTable['declared'][number] | undefined =>
    findByName(declared, ({ name }) => name, field);
  const untyped = fields.filter((field) => specOf(field)?.dataType === undefined);
  const inferred = await inferTypes(untyped, table, payload);
  const collate = await findTextCollation(table);
  const columns = fields.map((field): PayloadColumn => {
    const spec = specOf(field);
    const type = spec?.dataType ?? inferred.get(field);
    const foldedName = /^\w+$/.test(field) ? dialect.fold(field) : field;
    return {
      name: spec?.quoted ? spec.name : foldedName,
      read: (sql) => castTo(collate(dialect.functions.jsonText(sql, field)), type, dialect),
    };
  });
  return { columns, keyFields };
}

/** Returns a function that applies a collation in which `a` and `a ` differ, as they do when keys are compared. */
async function findTextCollation({ dialect, query }: RawLoadedTable): Promise<(sql: string) => string> {
  const { unpaddedCollationQuery } = dialect.functions;
  const name = unpaddedCollationQuery && (await query(unpaddedCollationQuery)).rows[0]?.[0];
  return (sql) => (name ? `(${sql} collate ${name})` : sql);
}

function findByName<Item>(items: readonly Item[], nameOf: (item: Item) => string, name: string): Item | undefined {
  return (
    items.find((item) => nameOf(item) === name) ??
    items.find((item) => nameOf(item).toLowerCase() === name.toLowerCase())
  );
}

/** Queries the names of the payload's fields. Undefined if there are no rows. */
async function queryFieldNames(
  { dialect, from, query }: RawLoadedTable,
  payload: string,
): Promise<string[] | undefined> {
  const { rows } = await query(`select distinct ${dialect.functions.jsonKeys(payload)} from ${from} order by 1`);
  return rows.length === 0 ? undefined : unique(rows.flatMap(([keys]): string[] => JSON.parse(keys ?? '[]') ?? []));
}

/** Queries, in one scan, the narrowest type that holds each field's values. Text maps to undefined. */
async function inferTypes(
  fields: readonly string[],
  { dialect, from, query }: RawLoadedTable,
  payload: string,
): Promise<Map<string, string | undefined>> {
  if (fields.length === 0) return new Map();
  const { types, jsonValue, length } = dialect.functions;
  // Each value gets the index of its type in this list, and the highest index wins. Past the end means text.
  const typesByRank = [undefined, 'boolean', types.bigint, 'decimal(38, 0)', 'double precision', 'timestamptz'];
  const ranks = fields.map((field) => {
    const value = jsonValue(payload, field);
    return `max(case when ${value} is null or ${value} = 'null' then 0 when ${value} in ('true', 'false') then 1
      when ${value} like '"____-__-__T__:__:__%Z"' then 5
  when left(${value}, 1) in ('"', '{', '[') then ${typesByRank.length}
      when ${value} like '%.%' or lower(${value}) like '%e%' then 4 when ${length(value)} > 18 then 3 else 2 end)`;
  });
  const [row = []] = (await query(`select ${ranks.join(',\n')} from ${from}`)).rows;
  return new Map(fields.map((field, at) => [field, typesByRank[Number(row[at])]]));
}

function castTo(text: string, type: string | undefined, { functions }: Dialect): string {
  // A cast to a sized text type would cut the value.
  if (type === undefined || /^(text|string|n?(var)?char|character)\b/i.test(type)) return text;
  if (/^(timestamptz|timestamp_l?tz|timestamp.* with time zone)/i.test(type)) return functions.instantOfText(text);
  if (!/^bool/i.test(type)) return functions.cast(text, type);
  const otherwise = functions.cast(text, functions.types.boolean);
  return `case when ${text} = 'true' then true when ${text} = 'false' then false else ${otherwise} end`;
}

/**
 * Expands the JSON payload of change events into typed columns. It queries the warehouse for the payload's fields and
 * their types.
 */
import { DqError, suggestOrList, unique } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import type { RawLoadedTable } from '../model/index.js';

/** The lookahead in these two patterns rules out array types, such as `int[]`. */
const INTEGER_TYPE = /^(u?(tiny|small|medium|big|huge|byte)?int(eger|\d+)?|(un)?signed)\b(?!.*\])/i;
const DECIMAL_TYPE = /^(decimal|dec|numeric|number)\b(?!.*\])/i;
const WIDE_DECIMAL = 'decimal(38, 18)';
/** A SQL pattern for a number that may have a fraction, and is small enough for `WIDE_DECIMAL`. */
const FRACTION = ' *[-+]?([0-9]{0,19}[.][0-9]+|[0-9]([.][0-9]+)?e(-[0-9]+|[+]?[0-9])) *';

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
  const types = await findTypes(new Map(fields.map((field) => [field, specOf(field)?.dataType])), table, payload);
  const collate = await findTextCollation(table);
  const columns = fields.map((field): PayloadColumn => {
    const spec = specOf(field);
    const type = types.get(field);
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

/** An aggregate over the events, whose result is the index in `candidates` of a field's type. Undefined means text. */
interface TypeProbe {
  readonly sql: string;
  readonly candidates: readonly (string | undefined)[];
}

/** Queries, in one scan, a type that holds each field's values, given the types that the spec declares. */
async function findTypes(
  declared: ReadonlyMap<string, string | undefined>,
  { dialect, from, query }: RawLoadedTable,
  payload: string,
): Promise<Map<string, string | undefined>> {
  const probes = [...declared].flatMap(([field, type]) => {
    const probe =
      type === undefined
        ? narrowestTypeProbe(dialect.functions.jsonValue(payload, field), dialect)
        : roundingProbe(dialect.functions.jsonText(payload, field), type, dialect);
    return probe ? [{ ...probe, field }] : [];
  });
  if (probes.length === 0) return new Map(declared);
  const [row = []] = (await query(`select ${probes.map(({ sql }) => sql).join(',\n')} from ${from}`)).rows;
  return new Map([
    ...declared,
    ...probes.map(({ field, candidates }, at) => [field, candidates[Number(row[at])]] as const),
  ]);
}

/** For a field with no declared type: the narrowest type that holds all of its JSON values. */
function narrowestTypeProbe(value: string, { functions: { types, length } }: Dialect): TypeProbe {
  // Each value gets the index of its type in this list, and the highest index wins. Past the end means text.
  const candidates = [undefined, 'boolean', types.bigint, 'decimal(38, 0)', 'double precision', 'timestamptz'];
  const sql = `max(case when ${value} is null or ${value} = 'null' then 0 when ${value} in ('true', 'false') then 1
      when ${value} like '"____-__-__T__:__:__%Z"' then 5
  when left(${value}, 1) in ('"', '{', '[') then ${candidates.length}
      when ${value} like '%.%' or lower(${value}) like '%e%' then 4 when ${length(value)} > 18 then 3 else 2 end)`;
  return { sql, candidates };
}

/** A cast rounds a fraction to fit an integer or a decimal type, so a field that has one gets a wider type. */
function roundingProbe(text: string, type: string, { functions, matches }: Dialect): TypeProbe | undefined {
  const isInteger = INTEGER_TYPE.test(type);
  if (!isInteger && !DECIMAL_TYPE.test(type)) return undefined;
  const exact = functions.cast(text, WIDE_DECIMAL);
  const scale = isInteger || /\(\s*\d+\s*\)/.test(type) ? '0' : /,\s*(\d+)/.exec(type)?.[1];
  const rounded = scale === undefined ? functions.cast(text, type) : `round(${exact}, ${scale})`;
  const isRounded = `case when ${exact} <> ${rounded} then 1 else 0 end`;
  return {
    sql: `max(case when ${matches(text, FRACTION, true)} then ${isRounded} else 0 end)`,
    candidates: [type, WIDE_DECIMAL],
  };
}

function castTo(text: string, type: string | undefined, { functions }: Dialect): string {
  // A cast to a sized text type would cut the value.
  if (type === undefined || /^(text|string|n?(var)?char|character)\b/i.test(type)) return text;
  if (/^(timestamptz|timestamp_l?tz|timestamp.* with time zone)/i.test(type)) return functions.instantOfText(text);
  if (!/^bool/i.test(type)) return functions.cast(text, type);
  const otherwise = functions.cast(text, functions.types.boolean);
  return `case when ${text} = 'true' then true when ${text} = 'false' then false else ${otherwise} end`;
}

/** Compares a declared column type with the one that Snowflake reports, allowing for synonyms and structured types. */
import {
  type ColumnType,
  isSameSize,
  parseType,
  sizeItems,
  standardSql,
  synonymMap,
  type TypeNames,
} from '../../warehouse/index.js';

/** Synonyms, by the name that the catalog gives, except `integer`, which is a NUMBER with no decimal places. */
const NAMES = synonymMap({
  number: 'decimal, dec, numeric',
  integer: 'int, bigint, smallint, tinyint, byteint',
  float: 'float4, float8, double, double precision, real',
  varchar:
    'text, string, char, character, nchar, varchar2, nvarchar, nvarchar2, char varying, character varying, nchar varying',
  binary: 'varbinary',
  timestamp_ntz: 'timestamp, datetime, timestampntz, timestamp without time zone',
  timestamp_ltz: 'timestampltz, timestamp with local time zone',
  timestamp_tz: 'timestamptz, timestamp with time zone',
});

/** Types whose size lists other types. The information schema gives only their names. */
const STRUCTURED = ['array', 'object', 'map', 'vector'];
/** One field of a structured OBJECT: its name, and its type. */
const FIELD = /^("(?:[^"]|"")*"|\S+) (.*)$/s;
const DEFAULT_SIZES: Readonly<Record<string, string>> = {
  time: '9',
  timestamp_ntz: '9',
  timestamp_ltz: '9',
  timestamp_tz: '9',
  decfloat: '38',
};

export const snowflakeTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),
  matches,

  /** `describe table` has the sizes that the information schema leaves out. */
  async confirm(declared, { name, type, relation }, query) {
    const wanted = parseType(declared);
    const found = parseType(type);
    const lacksSize = found.size === undefined && [...STRUCTURED, 'binary'].includes(found.name);
    if (!lacksSize || !matches({ name: wanted.name }, found)) return false;
    const table = [relation.database, relation.schema, relation.name].flatMap((part) => part ?? []);
    const { rows } = await query(`describe table ${table.map(standardSql.quote).join('.')}`);
    return matches(wanted, parseType(rows.find(([column]) => column === name)?.[1] ?? ''));
  },
};

function matches(declared: ColumnType, found: ColumnType): boolean {
  const [wanted, actual] = [declared, found].map(({ name }) => NAMES.get(name) ?? name);
  if (wanted === 'integer' && actual === 'number') return declared.size === undefined && /,0$/.test(found.size ?? '');
  if (wanted !== actual) return false;
  if (declared.size === undefined) return true;
  if (!STRUCTURED.includes(found.name)) return isSameSize(declared.size, found.size ?? DEFAULT_SIZES[found.name]);
  const wantedItems = sizeItems(declared.size);
  const items = sizeItems(found.size ?? '');
  const itemMatches = found.name === 'object' ? fieldMatches : textMatches;
  return wantedItems.length === items.length && wantedItems.every((item, at) => itemMatches(item, items[at] ?? ''));
}

function textMatches(declared: string, found: string): boolean {
  return matches(parseType(declared), parseType(found));
}

function fieldMatches(declared: string, found: string): boolean {
  const [, wantedName, wantedType = ''] = FIELD.exec(declared) ?? [];
  const [, name, type = ''] = FIELD.exec(found) ?? [];
  return wantedName === name && textMatches(wantedType, type);
}

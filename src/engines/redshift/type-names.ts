/** Redshift's names for types: the kind of each, and whether a declared type is the one that the catalog reports. */
import {
  type ColumnType,
  isSameType,
  parseType,
  synonymMap,
  type TypeNames,
  type ValueKind,
} from '../../warehouse/index.js';

/** Synonyms, by the name that the catalog gives. */
const NAMES = synonymMap({
  smallint: 'int2',
  integer: 'int, int4',
  bigint: 'int8',
  numeric: 'decimal',
  real: 'float4',
  'double precision': 'float8, float',
  boolean: 'bool',
  character: 'char, bpchar, nchar',
  'character varying': 'varchar, nvarchar, text',
  'binary varying': 'varbyte, varbinary',
  'time without time zone': 'time',
  'time with time zone': 'timetz',
  'timestamp without time zone': 'timestamp, datetime',
  'timestamp with time zone': 'timestamptz',
  super: '',
});

/** An external table reports Hive's names: `tinyint`, `double`, `string` and `binary`. */
const KINDS = synonymMap({
  integer: 'tinyint, smallint, bigint',
  decimal: 'numeric',
  float: 'real, double precision, double',
  boolean: '',
  text: 'character, character varying, string',
  date: '',
  time: 'time without time zone',
  timestamp: 'timestamp without time zone',
  timestamptz: 'timestamp with time zone',
  binary: 'binary varying',
} satisfies Partial<Record<ValueKind, string>>);

const MAX_SIZES: Readonly<Record<string, string>> = { character: '4096', 'character varying': '65535' };

export const redshiftTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),
  matches: (declared, found) => isSameType(normalize(declared), normalize(found)),
  confirm: async () => false,
};

/** The kind of a type as the catalog names it. */
export function redshiftKindOfName(type: string): ValueKind {
  return (KINDS.get(normalize(parseType(type)).name) as ValueKind | undefined) ?? 'other';
}

function normalize(type: ColumnType): ColumnType {
  const name = NAMES.get(type.name) ?? type.name;
  return { name, size: type.size === 'max' ? MAX_SIZES[name] : type.size };
}

/** Reads ClickHouse's names of types: the kind of each, and whether a declared type is the one in the catalog. */
import {
  backslashEscapedText,
  bareType,
  isSameType,
  parseType,
  synonymMap,
  type TypeNames,
  type ValueKind,
  WarehouseError,
} from '../../warehouse/index.js';

/** The synonyms that `create table` accepts, by the name that the catalog gives, in lower case. */
const NAMES = synonymMap({
  int8: 'tinyint, int1, byte',
  int16: 'smallint',
  int32: 'int, integer, mediumint',
  int64: 'bigint, signed',
  uint8: 'tinyint unsigned',
  uint16: 'smallint unsigned, year',
  uint32: 'int unsigned, integer unsigned, mediumint unsigned',
  uint64: 'bigint unsigned, unsigned',
  float32: 'float, real, single',
  float64: 'double, double precision',
  decimal: 'numeric, dec, fixed',
  bool: 'boolean',
  string: 'text, varchar, char, character, character varying, nvarchar, nchar, clob, blob, bytea, varbinary',
  fixedstring: 'binary',
  date: '',
  date32: '',
  datetime: 'timestamp',
  datetime64: '',
  uuid: '',
  json: '',
});

const KINDS: readonly (readonly [RegExp, ValueKind])[] = [
  [/^U?Int\d+$/, 'integer'],
  [/^Decimal/, 'decimal'],
  [/^B?Float\d+$/, 'float'],
  [/^Bool$/, 'boolean'],
  [/^(String$|FixedString\(|Enum)/, 'text'],
  [/^Date(32)?$/, 'date'],
  [/^Time(64\(|$)/, 'time'],
  [/^DateTime.*'/, 'timestamptz'],
  [/^DateTime/, 'timestamp'],
];

const WRAPPER = /^(?:Nullable\(|LowCardinality\(|SimpleAggregateFunction\(\w+, ?)(.*)\)$/is;

/** The type of a column's values, without the wrappers that say how they are stored. */
export function unwrapType(type: string): string {
  const inner = WRAPPER.exec(type.trim())?.[1];
  return inner === undefined ? type : unwrapType(inner);
}

/** A `DateTime` that names no zone is shown in the session's, so it counts as a timestamp without one. */
export function kindOfClickhouseType(type: string): ValueKind {
  const inner = unwrapType(type);
  return KINDS.find(([pattern]) => pattern.test(inner))?.[1] ?? 'other';
}

/** Whether the declared type is the one found, or the one inside its wrappers. */
const matches: TypeNames['matches'] = (declared, found) => {
  const name = NAMES.get(declared.name) ?? declared.name;
  // ClickHouse keeps no length for text.
  if (isSameType({ name, size: name === 'string' ? undefined : declared.size }, found)) return true;
  const isWrapped = ['nullable', 'lowcardinality'].includes(found.name) && found.size !== undefined;
  return isWrapped && matches(declared, parseType(found.size ?? ''));
};

export const clickhouseTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),
  matches,

  /** Resolves synonyms inside another type, and short forms such as `Decimal64(2)`. */
  async confirm(declared, column, query) {
    const type = declared.trim().slice(0, declared.includes('(') ? declared.trim().lastIndexOf(')') + 1 : undefined);
    if (bareType(type) !== bareType(declared)) return false;
    try {
      const resolved = (await query(`select toTypeName(defaultValueOfTypeName(${backslashEscapedText(type)}))`))
        .rows[0]?.[0];
      return resolved === column.type || resolved === unwrapType(column.type);
    } catch (error) {
      if (error instanceof WarehouseError && error.kind === 'sql') return false;
      throw error;
    }
  },
};

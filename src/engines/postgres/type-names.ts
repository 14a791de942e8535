/**
 * Compares a declared column type with the one that Postgres reports, allowing for synonyms, arrays and default sizes.
 */
import {
  bareType,
  type ColumnType,
  isSameType,
  parseType,
  standardSql,
  synonymMap,
  type TypeNames,
  WarehouseError,
} from '../../warehouse/index.js';

/** Synonyms, by the name that `format_type` gives. */
const NAMES = synonymMap({
  smallint: 'int2, smallserial, serial2',
  integer: 'int, int4, serial, serial4',
  bigint: 'int8, bigserial, serial8',
  numeric: 'decimal, dec',
  real: 'float4',
  'double precision': 'float8, float',
  boolean: 'bool',
  character: 'char, bpchar, nchar, national character, national char',
  'character varying': 'varchar, char varying, nchar varying, national character varying, national char varying',
  'bit varying': 'varbit',
  'time without time zone': 'time',
  'time with time zone': 'timetz',
  'timestamp without time zone': 'timestamp',
  'timestamp with time zone': 'timestamptz',
  bytea: '',
});

/** Postgres keeps neither the length of an array nor its number of dimensions. */
const ARRAY = /( array)?(\[\d*\])+$| array$/;
const MAX_REAL_BITS = 24;
const DEFAULT_SECOND_DIGITS = '6';

export const postgresTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),

  matches(declared, found) {
    const wanted = normalize(declared);
    const actual = normalize(found);
    const hasSeconds = /^(time|timestamp|interval)\b/.test(actual.name);
    const size = actual.size ?? (hasSeconds ? DEFAULT_SECOND_DIGITS : undefined);
    // The catalog names the schema of a type that is outside dq's search path.
    const names = [actual.name, actual.name.replace(/^("(?:[^"]|"")*"|[^."]+)\./, '')];
    return names.some((name) => isSameType(wanted, { name, size }));
  },

  /** Resolves a name with a schema or with quotes. Sizes are compared here, since `to_regtype` drops them. */
  async confirm(declared, column, query) {
    const { name, size } = parseType(declared);
    if (!/^_|[."]/.test(name)) return false;
    const literal = `E${standardSql.text(bareType(declared).replaceAll('\\', '\\\\'))}`;
    try {
      const resolved = (await query(`select format_type(to_regtype(${literal}), null)`)).rows[0]?.[0];
      return !!resolved && isSameType({ name: parseType(resolved).name, size }, parseType(column.type));
    } catch (error) {
      if (error instanceof WarehouseError && ['sql', 'missing'].includes(error.kind)) return false;
      throw error;
    }
  },
};

function normalize({ name, size }: ColumnType): ColumnType {
  const suffix = ARRAY.test(name) ? '[]' : '';
  // Quotes around a name in lower case change nothing, except that `"char"` is a type of its own.
  const element = name.replace(ARRAY, '').replace(/"(?!char")([a-z_][a-z\d_]*)"/g, '$1');
  if (element === 'float' && size !== undefined) {
    return { name: (Number(size) <= MAX_REAL_BITS ? 'real' : 'double precision') + suffix };
  }
  return { name: (NAMES.get(element) ?? element) + suffix, size };
}

/** Compares a declared column type with the one that DuckDB reports, allowing for synonyms and nested types. */
import {
  bareType,
  isSameType,
  standardSql,
  synonymMap,
  type TypeNames,
  WarehouseError,
} from '../../warehouse/index.js';

/** Common synonyms, by the name that the catalog gives. `confirm` has DuckDB resolve the others. */
const NAMES = synonymMap({
  tinyint: 'int1',
  smallint: 'int2, short',
  integer: 'int, int4, signed',
  bigint: 'int8, long',
  decimal: 'numeric, dec',
  float: 'float4, real',
  double: 'float8, double precision',
  boolean: 'bool, logical',
  varchar: 'text, string, char, character, bpchar, nvarchar, character varying',
  blob: 'bytea, binary, varbinary',
  timestamp: 'datetime, timestamp without time zone',
  'timestamp with time zone': 'timestamptz',
  'time with time zone': 'timetz',
});

export const duckdbTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),

  matches(declared, found) {
    const name = declared.name.replace(/^[^[]+/, (element) => NAMES.get(element) ?? element);
    // DuckDB keeps no length for text.
    return isSameType({ name, size: /^varchar\b/.test(name) ? undefined : declared.size }, found);
  },

  /** Resolves nested types and those of `create type`. Unlike a cast, `json_transform` takes the type as text. */
  async confirm(declared, column, query) {
    const structure = standardSql.text(JSON.stringify(bareType(declared)));
    try {
      const resolved = (await query(`select typeof(json_transform('null', ${structure}))`)).rows[0]?.[0];
      return !!resolved && withoutCase(resolved) === withoutCase(column.type);
    } catch (error) {
      if (error instanceof WarehouseError && ['sql', 'missing'].includes(error.kind)) return false;
      throw error;
    }
  },
};

/** The letter case of a field's name does not matter to DuckDB. That of an enum's label does. */
function withoutCase(type: string): string {
  return type.replace(/'[^']*'|"[^"]*"|[^'"]+/g, (part) => (part.startsWith("'") ? part : part.toLowerCase()));
}

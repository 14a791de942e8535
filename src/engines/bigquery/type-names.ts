/** Compares a declared column type with the one that BigQuery reports, allowing for synonyms and nested types. */
import { type ColumnType, isSameSize, synonymMap, type TypeNames } from '../../warehouse/index.js';
import { fieldTypeOf } from './nested-types.js';

/** Synonyms, by the name that the catalog gives. Those of the API and of dbt's seeds count too. */
const NAMES = synonymMap({
  int64: 'int, smallint, integer, bigint, tinyint, byteint',
  numeric: 'decimal',
  bignumeric: 'bigdecimal',
  float64: 'float',
  bool: 'boolean',
  string: '',
  bytes: '',
  date: '',
  time: '',
  datetime: '',
  timestamp: '',
  json: '',
  struct: 'record',
});

/** In a nested type, a word is a type unless another word follows it, as one follows the name of a field. */
function normalize(name: string): string {
  return name.replace(/\s*([<>,])\s*/g, '$1').replace(/\w+(?=[<>,]|$)/g, (word) => NAMES.get(word) ?? word);
}

function matches(declared: ColumnType, found: ColumnType): boolean {
  const [wanted, actual] = [normalize(declared.name), normalize(found.name)];
  // `array` and `struct` alone leave the inner types open.
  if (actual.startsWith(`${wanted}<`)) return true;
  return wanted === actual && isSameSize(declared.size, found.size);
}

export const bigqueryTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),
  timestampHasZone: true,
  fieldType: fieldTypeOf,
  matches,
  confirm: async () => false,
};

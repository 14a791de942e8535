/** Compares a declared column type with the one that Databricks reports, allowing for synonyms and nested types. */
import { type ColumnType, isSameSize, synonymMap, type TypeNames } from '../../warehouse/index.js';

/** Synonyms, by the name that the catalog gives. */
const NAMES = synonymMap({
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  float: 'real',
  double: '',
  decimal: 'dec, numeric',
  boolean: '',
  string: '',
  varchar: '',
  char: 'character',
  binary: '',
  date: '',
  timestamp: 'timestamp_ltz',
  timestamp_ntz: '',
  variant: '',
});

/** In a nested type, a word is a type unless a colon or another word follows it, as one follows the name of a field. */
function normalize(name: string): string {
  const bare = name.replace(/\s*:\s*/g, ' ').replace(/\s*([<>,])\s*/g, '$1');
  return bare.replace(/\w+(?=[<>,]|$)/g, (word) => NAMES.get(word) ?? word);
}

function matches(declared: ColumnType, found: ColumnType): boolean {
  const [wanted, actual] = [normalize(declared.name), normalize(found.name)];
  // `array`, `map` and `struct` alone leave the inner types open.
  if (actual.startsWith(`${wanted}<`)) return true;
  return wanted === actual && isSameSize(declared.size, found.size);
}

export const databricksTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),
  matches,
  confirm: async () => false,
};

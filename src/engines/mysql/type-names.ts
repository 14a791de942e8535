/**
 * Compares a declared column type with the one that MySQL reports, allowing for synonyms, modifiers and display widths.
 */
import {
  type ColumnType,
  isSameType,
  parseType,
  sizeItems,
  synonymMap,
  type TypeNames,
} from '../../warehouse/index.js';

/** Synonyms, by the name that `information_schema.columns` gives. */
const NAMES = synonymMap({
  tinyint: 'int1, bool, boolean',
  smallint: 'int2',
  mediumint: 'int3, middleint',
  int: 'int4, integer',
  bigint: 'int8',
  decimal: 'dec, numeric, fixed',
  float: 'float4',
  double: 'float8, double precision, real',
  char: 'character, nchar, national char, national character',
  varchar:
    'char varying, character varying, varcharacter, nvarchar, nchar varchar, nchar varying, national varchar, national char varying, national character varying',
  binary: 'char byte',
  mediumtext: 'long, long varchar, long char varying, long character varying',
  mediumblob: 'long varbinary',
  blob: '',
  text: '',
  datetime: '',
  timestamp: '',
  geometrycollection: 'geomcollection',
});

/** Words after the name. The last three choose a character set or a collation. */
const MODIFIER = / (unsigned|signed|zerofill|binary|ascii|unicode)\b/g;
/** `float(p)` is a FLOAT up to this many bits of precision, and a DOUBLE above it. */
const MAX_FLOAT_BITS = 24;
const DEFAULT_SIZES: Readonly<Record<string, string>> = { datetime: '0', timestamp: '0', time: '0' };
/** The prefixes of the text and blob types, each with its limit in bytes. */
const LONG_TYPES = [
  ['tiny', 2 ** 8],
  ['', 2 ** 16],
  ['medium', 2 ** 24],
  ['long', Number.POSITIVE_INFINITY],
] as const;

export const mysqlTypeNames: TypeNames = {
  has: (name) => NAMES.has(name),

  matches(declared, found) {
    const actual = normalize(found);
    const size = actual.size ?? DEFAULT_SIZES[actual.name];
    return alternatives(normalize(declared)).some((wanted) => isSameType(wanted, { ...actual, size }));
  },

  /** MariaDB stores `json` as `longtext`, where MySQL has two types. */
  async confirm(declared, column, query) {
    if (parseType(declared).name !== 'json' || parseType(column.type).name !== 'longtext') return false;
    return /mariadb/i.test((await query('select version()')).rows[0]?.[0] ?? '');
  },
};

/** The type under the catalog's name, with `unsigned` as its only modifier, and no size that changes nothing. */
function normalize(type: ColumnType): ColumnType {
  if (type.name === 'serial') return { name: 'bigint unsigned' };
  // MariaDB's catalog marks an old storage format, or compression, with a comment.
  const written = type.name.replace(/ ?\/ ?\*.*/, '');
  const bare = written.replace(MODIFIER, '');
  const name = NAMES.get(bare) ?? bare;
  const sign = / (unsigned|zerofill)\b/.test(written) ? ' unsigned' : '';
  if (name === 'float' && /^\d+$/.test(type.size ?? '')) {
    return { name: (Number(type.size) <= MAX_FLOAT_BITS ? 'float' : 'double') + sign };
  }
  // A display width changes no value, and MySQL 8 forgets it.
  if (/^(\w*int|year)$/.test(name)) return { name: name + sign };
  const hasLabels = (name === 'enum' || name === 'set') && type.size !== undefined;
  return { name: name + sign, size: hasLabels ? sizeItems(type.size).map(normalizeLabel).join() : type.size };
}

/** A label in either kind of quotes, with either kind of escape. The server drops spaces at its end. */
function normalizeLabel(label: string): string {
  const doubledQuote = label.charAt(0).repeat(2);
  const text = label
    .slice(1, -1)
    .replaceAll(doubledQuote, label.charAt(0))
    .replace(/\\(['"\\])/g, '$1');
  return JSON.stringify(text.replace(/ +$/, ''));
}

/** `text(n)` and `blob(n)` become the smallest type that holds n characters, of one to four bytes each. */
function alternatives(type: ColumnType): ColumnType[] {
  const { name, size } = type;
  if (size === undefined || (name !== 'text' && name !== 'blob')) return [type];
  return (name === 'text' ? [1, 2, 3, 4] : [1]).map((bytes) => {
    const prefix = LONG_TYPES.find(([, limit]) => Number(size) * bytes < limit)?.[0];
    return { name: `${prefix}${name}` };
  });
}

/** The DuckDB dialect: quoting, regular expressions and other basic SQL. */
import type { Dialect } from '../../warehouse/index.js';
import { createThenComment, standardSql } from '../../warehouse/index.js';
import { duckdbCanonical } from './canonical.js';
import { duckdbFunctions } from './functions.js';
import { duckdbTuning } from './tuning.js';
import { duckdbTypeNames } from './type-names.js';

export const duckdbDialect: Dialect = {
  ...standardSql,
  name: 'duckdb',
  quotesRelations: true,
  hasDatabases: true,
  tuning: duckdbTuning,
  loadTraps: async () => (await import('./traps.js')).duckdbTraps,
  nanKinds: ['float'],
  joinsNeedIndex: false,
  hasCollectionLiterals: true,
  infersLiteralTypes: true,
  syntax: {
    backslashEscapes: false,
    dollarQuotes: 'tagged',
    escapeStrings: true,
    returnEndsComment: true,
    nestedComments: true,
    lineComments: ['--'],
  },
  functions: duckdbFunctions,
  canonical: duckdbCanonical,
  typeNames: duckdbTypeNames,
  storage: {
    fitsName: () => true,
    ignoresCase: true,
    createWithComment: createThenComment,
    selectComment: ({ database = '', schema = '', name }, { text }) =>
      `select comment from duckdb_tables() where database_name = ${text(database)} and schema_name = ${text(schema)} and table_name = ${text(name)}`,
  },
  // DuckDB rounds text or JSON to the type of the number that it is compared with.
  conversions: {
    orderedAsNumbers: ['other'],
    readsTimesAsDigits: false,
    unionDigits: 38,
    toNumber: standardSql.toFloat,
  },
  // DuckDB keeps a name's letter case and ignores it, quoted or not.
  fold: (name) => name,
  isBlank: (sql) => `ltrim(${sql}, E' \\t\\n\\r') = ''`,
  matches: (sql, pattern, ignoreCase) =>
    `regexp_full_match(cast(${sql} as varchar), ${standardSql.text(pattern)}, '${ignoreCase ? 'i' : 'c'}s')`,
  // Here `count(distinct)` ignores a column's collation, while `min` and `max` respect it and need no hash table.
  countUpToTwo: (sql) => `case when min(${sql}) = max(${sql}) then 1 when count(${sql}) > 0 then 2 else 0 end`,
};

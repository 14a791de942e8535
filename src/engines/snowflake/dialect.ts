/** The Snowflake dialect: quoting, literals, time arithmetic, regular expressions and other basic SQL. */
import type { Dialect } from '../../warehouse/index.js';
import { createThenComment, standardSql } from '../../warehouse/index.js';
import { snowflakeCanonical } from './canonical.js';
import { snowflakeFunctions } from './functions.js';
import { toPosix } from './regex.js';
import { snowflakeTuning } from './tuning.js';
import { snowflakeTypeNames } from './type-names.js';

function text(value: string): string {
  return standardSql.text(value.replaceAll('\\', '\\\\'));
}

export const snowflakeDialect: Dialect = {
  ...standardSql,
  name: 'snowflake',
  quotesRelations: false,
  hasDatabases: true,
  tuning: snowflakeTuning,
  loadTraps: async () => (await import('./traps.js')).snowflakeTraps,
  nanKinds: ['float'],
  joinsNeedIndex: false,
  hasCollectionLiterals: true,
  syntax: { backslashEscapes: true, dollarQuotes: 'plain', nestedComments: false, lineComments: ['--', '//'] },
  functions: snowflakeFunctions,
  canonical: snowflakeCanonical,
  typeNames: snowflakeTypeNames,
  storage: {
    fitsName: (name) => name.length <= 255,
    ignoresCase: false,
    createWithComment: createThenComment,
    selectComment: ({ database, schema = '', name }, { quote }) =>
      `select comment from ${database ? `${quote(database)}.` : ''}information_schema.tables where table_schema = ${text(schema)} and table_name = ${text(name)}`,
  },
  conversions: { orderedAsNumbers: ['text', 'other'], readsTimesAsDigits: false, toNumber: standardSql.toFloat },
  sessionKeys: ['snowflake_warehouse', 'query_tag'],
  recordsLastModified: true,
  fold: (name) => name.replace(/[a-z]+/g, (letters) => letters.toUpperCase()),
  text,
  now: 'cast(current_timestamp as timestamp_ntz)',
  instant: (moment) => `cast(cast('${moment.toISOString()}' as timestamp_ltz) as timestamp_ntz)`,
  addTime: (part, amountSql, sql) => `dateadd(${part}, ${amountSql}, ${sql})`,
  secondsBetween: (fromSql, toSql) => `(datediff(microsecond, ${fromSql}, ${toSql}) / 1000000)`,
  // A plain cast of TIMESTAMP_TZ would keep the wall clock of the value's own offset.
  toTimestamp: (sql) => `cast(cast(${sql} as timestamp_ltz) as timestamp_ntz)`,
  isBlank: (sql) => `length(ltrim(${sql}, ' \\t\\n\\r')) = 0`,
  matches: (sql, written, wantsIgnoreCase) => {
    const { pattern, ignoreCase } = toPosix(written, wantsIgnoreCase);
    return `regexp_like(collate(cast(${sql} as varchar), ''), ${text(pattern)}, '${ignoreCase ? 'i' : 'c'}s')`;
  },
};

/** The Redshift dialect: quoting, literals, time arithmetic and other basic SQL. */
import type { Dialect } from '../../warehouse/index.js';
import { backslashEscapedText, createThenComment, standardSql } from '../../warehouse/index.js';
import { redshiftCanonical } from './canonical.js';
import { redshiftFunctions } from './functions.js';
import { matchesWholeText } from './regex.js';
import { toWidestText } from './text.js';
import { REDSHIFT_NOW, redshiftTime } from './time.js';
import { hideDeclaredKey, redshiftTuning } from './tuning.js';
import { redshiftTypeNames } from './type-names.js';

const { toEpoch } = redshiftTime;

export const redshiftDialect: Dialect = {
  ...standardSql,
  name: 'redshift',
  parentAdapter: 'postgres',
  keyAliases: { dbname: 'database' },
  quotesRelations: true,
  foldsQuotedNames: true,
  hasDatabases: true,
  tuning: redshiftTuning,
  nanKinds: ['float'],
  joinsNeedIndex: false,
  syntax: {
    backslashEscapes: true,
    dollarQuotes: 'tagged',
    returnEndsComment: true,
    nestedComments: true,
    lineComments: ['--'],
  },
  functions: redshiftFunctions,
  canonical: redshiftCanonical,
  typeNames: redshiftTypeNames,
  storage: {
    fitsName: (name) => Buffer.byteLength(name) <= 127,
    ignoresCase: true,
    createWithComment: createThenComment,
    selectComment: ({ schema = '', name }, { text }) =>
      `select remarks from svv_tables where table_schema = ${text(schema)} and table_name = ${text(name)}`,
  },
  // Redshift compares text with a number as text, so that '9' is above 10.
  conversions: { orderedAsNumbers: ['text', 'other'], readsTimesAsDigits: false, toNumber: standardSql.toFloat },
  widenedFloat: 'real',
  // SUPER gives NULL, and no error, when it is cast or compared as a type that it does not hold.
  plainValue: (sql, { type }) => (type === 'super' ? `coalesce(${toWidestText(sql)}, json_serialize(${sql}))` : sql),
  mean: (sql) => `avg(${sql} * 1.000000000000)`,
  withoutKeyPromise: hideDeclaredKey,
  fold: (name) => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
  text: backslashEscapedText,
  now: REDSHIFT_NOW,
  // An interval of months cannot be added to a column. The amount is whole, but its type may not be.
  addTime: (part, amountSql, sql) => `dateadd(${part}, cast(${amountSql} as bigint), cast(${sql} as timestamp))`,
  secondsBetween: (fromSql, toSql) => `((${toEpoch(toSql)} - ${toEpoch(fromSql)}) * 0.000001)`,
  toText: toWidestText,
  isBlank: (sql) => `length(ltrim(${sql}, ' \\t\\n\\r')) = 0`,
  matches: matchesWholeText,
  loadTraps: async () => (await import('./traps.js')).redshiftTraps,
};

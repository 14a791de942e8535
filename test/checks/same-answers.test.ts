import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { testEngines } from '../support/engines.js';
import { projectOf, useSandbox } from './harness.js';
import { EXPRESSIONS, expectedCounts, FILTERS, HOURS } from './model.js';

const SEED = Number(process.env.DQ_TEST_SEED ?? 20240131);
const TABLES = ['t0', 't1', 't2', 't3', 't4', 't5', 't6', 't7'];
const CHECKS_A_TABLE = 30;

// The planner treats a table as large by its estimated size, which tiny tables never reach by themselves.
const PLANS = { plain: { optimize: false }, small: {}, large: { largeTableRows: 0 } };

/** `word` compares exactly; `blind` ignores letter case. Postgres' `numeric` keeps `1.0` and `1.00` apart as text. */
const TYPES = {
  postgres: {
    before: "create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);",
    word: 'text',
    blind: 'text collate blind',
    amount: 'numeric',
  },
  mysql: { word: 'varchar(9) collate utf8mb4_bin', blind: 'varchar(9) collate utf8mb4_general_ci', padsText: true },
  duckdb: { word: 'varchar', blind: 'varchar collate nocase' },
};

const orNull = (...values) => fc.constantFrom(null, ...values);
const looseRow = fc.record({
  id: fc.option(fc.integer({ min: 1, max: 12 })),
  k: orNull(0, 1, 2),
  n: orNull(1, 2, 3, 4),
  amount: orNull('1.0', '1.00', '2.5', '-3'),
  word: orNull('a', 'A', 'b', '', ' ', '\t', 'é'),
  blind: orNull('x', 'X', 'y'),
  seen: orNull(...HOURS),
});
/** Clean but for at most one stray row, so that prefilters, probes and proofs get to pass. */
const tidyRows = fc
  .tuple(fc.integer({ min: 1, max: 70 }), fc.array(looseRow, { maxLength: 1 }))
  .map(([length, stray]) => [
    ...Array.from({ length }, (_, at) => ({
      id: at + 1,
      k: at % 2,
      n: 2 + (at % 2),
      amount: `${at + 1}.0`,
      word: `w${at}`,
      blind: at ? `v${at}` : 'x',
      seen: -2,
    })),
    ...stray,
  ]);
const anyRows = fc.oneof(
  { weight: 1, arbitrary: fc.constant([]) },
  { weight: 4, arbitrary: tidyRows },
  {
    weight: 3,
    arbitrary: fc.array(looseRow, { minLength: 1, maxLength: 12 }).map((rows) => [...rows, ...rows.slice(0, 2)]),
  },
  { weight: 1, arbitrary: fc.array(looseRow, { minLength: 60, maxLength: 90 }) },
);

const column = fc.constantFrom('id', 'k', 'n', 'amount', 'word', 'blind');
const columns = fc.uniqueArray(column, { minLength: 1, maxLength: 3 });
const filter = fc.option(fc.constantFrom(...Object.keys(FILTERS)), { nil: undefined, freq: 2 });
const relation = fc.constantFrom(...TABLES).map((name) => `ref('${name}')`);
const lists = fc.constantFrom(
  { column_name: 'word', values: ['a', 'b'] },
  { column_name: 'blind', values: ['X'] },
  { column_name: 'k', values: [0, 1], quote: false },
  { column_name: 'amount', values: [1, 2.5], quote: false },
);
const ofColumn = fc.record({ column_name: column });
const againstColumn = fc
  .tuple(column, relation, filter)
  .map(([name, to, compare_where]) => ({ column_name: name, field: name, to, compare_where }));
const againstTable = fc.record({ compare_model: relation, compare_where: filter });
const ARGUMENTS = {
  not_null: ofColumn,
  unique: ofColumn,
  unique_combination_of_columns: fc.record({ combination_of_columns: columns }),
  accepted_values: lists,
  not_accepted_values: lists,
  accepted_range: fc.record({
    column_name: fc.constantFrom('n', 'amount'),
    min_value: fc.constant(1),
    max_value: fc.constantFrom(3, 99),
    inclusive: fc.boolean(),
  }),
  expression_is_true: fc.record({ expression: fc.constantFrom(...Object.keys(EXPRESSIONS)) }),
  not_empty_string: fc.record({ column_name: fc.constant('word'), trim_whitespace: fc.boolean() }),
  at_least_one: ofColumn,
  not_constant: ofColumn,
  not_null_proportion: fc.record({ column_name: column, at_least: fc.constantFrom(0.5, 0.75, 1) }),
  recency: fc.record({ field: fc.constant('seen'), datepart: fc.constant('hour'), interval: fc.constantFrom(48, 500) }),
  relationships: againstColumn,
  sequential_values: fc.record({ column_name: fc.constantFrom('id', 'n') }),
  mutually_exclusive_ranges: fc.constant({ lower_bound_column: 'k', upper_bound_column: 'n' }),
  equal_rowcount: againstTable,
  fewer_rows_than: againstTable,
  cardinality_equality: againstColumn,
  equality: fc.record({ compare_model: relation, compare_where: filter, compare_columns: columns }),
};
const anyCheck = fc
  .constantFrom(...Object.keys(ARGUMENTS))
  .chain((type) =>
    fc
      .tuple(
        ARGUMENTS[type],
        filter,
        fc.oneof(fc.constant([]), fc.constant([]), fc.subarray(['k', 'blind', 'word'])),
        fc.boolean(),
      )
      .map(([own, where, group_by_columns, strict]) => ({ type, args: { ...own, where, group_by_columns, strict } })),
  );

function tableSql(name, rows, types) {
  const distinct = (key) =>
    new Set(rows.flatMap((row) => row[key] ?? [])).size === rows.filter((row) => row[key] !== null).length;
  const declared = (key, type) =>
    `${key} ${type} ${rows.every((row) => row[key] !== null) && name < 't4' ? 'not null' : 'null'}`;
  const definitions = [
    `${declared('id', 'integer')}${distinct('id') && name < 't4' ? ' unique' : ''}`,
    declared('k', 'integer'),
    declared('n', 'integer'),
    declared('amount', types.amount ?? 'decimal(8,2)'),
    declared('word', types.word),
    declared('blind', types.blind),
    'seen timestamp null',
  ];
  const text = (value) => (value === null ? 'null' : `'${value}'`);
  const moment = (hours) =>
    hours === null ? 'null' : `current_timestamp ${hours < 0 ? '-' : '+'} interval '${Math.abs(hours)}' hour`;
  const values = rows.map(
    (row) =>
      `(${row.id}, ${row.k}, ${row.n}, ${row.amount}, ${text(row.word)}, ${text(row.blind)}, ${moment(row.seen)})`,
  );
  return `create table ${name} (${definitions}); ${rows.length > 0 ? `insert into ${name} values ${values};` : ''}`;
}

const engines = testEngines.filter(({ name }) => name in TYPES);

describe.each(engines.flatMap((engine) => [0, 1].map((round) => ({ engine, name: engine.name, seed: SEED + round }))))(
  'random checks of random tables on $name, seed $seed',
  ({ engine, seed }) => {
    const types = TYPES[engine.name];
    const contents = fc.sample(anyRows, { seed, numRuns: TABLES.length, unbiased: true });
    const drawn = fc.sample(anyCheck, { seed, numRuns: TABLES.length * CHECKS_A_TABLE, unbiased: true });
    const checks = drawn.map((one, at) => ({ ...one, name: `c${at}`, table: TABLES[at % TABLES.length] }));
    const sandbox = useSandbox(
      engine,
      (types.before ?? '') + TABLES.map((name, at) => tableSql(name, contents[at], types)).join('\n'),
    );
    const world = {
      tables: Object.fromEntries(
        TABLES.map((name, at) => [
          name,
          contents[at].map((row) => ({ ...row, amount: row.amount && Number(row.amount) })),
        ]),
      ),
      canonical(name, value) {
        if (typeof value !== 'string') return value;
        const text = types.padsText ? value.replace(/ +$/, '') : value;
        return name === 'blind' ? text.toLowerCase() : text;
      },
    };

    it.each(Object.keys(PLANS))('get the answers of the model from the %s plan', { timeout: 60_000 }, async (plan) => {
      const models = TABLES.map((table) => ({
        name: table,
        tests: checks
          .filter((one) => one.table === table)
          .map(({ type, args, name }) => ({ [type]: { ...args, name } })),
      }));
      const report = await check({ projectDir: projectOf(sandbox(), { models }), ...PLANS[plan] });
      expect(report.errors).toEqual([]);
      const results = new Map(report.results.map((result) => [result.name, result]));
      for (const { type, args, name, table } of checks) {
        const { dbt, strict } = expectedCounts(world, table, type, args);
        const failures = args.strict ? strict : dbt;
        const { status, failures: found, blind_spot, message } = results.get(name);
        expect(
          { status, failures: found, blind: blind_spot?.failures ?? 0, message },
          `${table} ${type} ${JSON.stringify(args)}`,
        ).toEqual({
          status: failures > 0 ? 'fail' : 'pass',
          failures,
          blind: strict - dbt,
        });
      }
    });
  },
);

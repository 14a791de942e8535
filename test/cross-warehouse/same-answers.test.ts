import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expectedCounts, FILTERS } from '../checks/model.js';
import { ENGINES, judge, useWarehouses } from './harness.js';

const SEED = Number(process.env.DQ_TEST_SEED ?? 20240131);
const CHECKS = 75;

/** `word` ignores letter case wherever it can, which must make no difference across warehouses. */
const TYPES = {
  postgres: { amount: 'numeric', word: 'text' },
  mysql: { amount: 'double', word: 'varchar(9) collate utf8mb4_general_ci' },
  duckdb: { amount: 'decimal(8,3)', word: 'varchar collate nocase' },
  snowflake: { amount: 'number(8,2)', word: "varchar collate 'en-ci'" },
  bigquery: { amount: 'numeric', word: 'string' },
};

const orNull = (...values) => fc.constantFrom(null, ...values);
const anyRow = fc.record({
  id: fc.option(fc.integer({ min: 1, max: 30 })),
  k: orNull(0, 1, 2),
  n: orNull(1, 2, 3),
  amount: orNull('1.0', '1.00', '2.5', '-3'),
  word: orNull('a', 'A', 'a ', '', '|', 'é'),
});
const rows = fc.sample(anyRow, { seed: SEED, numRuns: 70, unbiased: true });
const TABLES = {
  nothing: [],
  few: rows.slice(0, 5),
  base: rows.slice(0, 60),
  shifted: rows.slice(3),
  copied: [...rows.slice(0, 60), ...rows.slice(0, 4), rows[0]],
};

const table = fc.constantFrom(...Object.keys(TABLES), 'base');
const column = fc.constantFrom('id', 'k', 'amount', 'word');
const filter = fc.option(fc.constantFrom(...Object.keys(FILTERS)), { nil: undefined, freq: 2 });
const byColumn = column.map((name) => ({ column_name: name, field: name }));
const ARGUMENTS = {
  equal_rowcount: fc.constant({}),
  fewer_rows_than: fc.constant({}),
  cardinality_equality: byColumn,
  relationships: byColumn,
  equality: fc.record({ compare_columns: fc.uniqueArray(column, { minLength: 1, maxLength: 4 }) }),
};
const anyCheck = fc.constantFrom(...Object.keys(ARGUMENTS)).chain((type) =>
  fc.record({
    type: fc.constant(type),
    engines: fc.shuffledSubarray(ENGINES, { minLength: 2, maxLength: 2 }),
    tables: fc.tuple(table, table),
    own: ARGUMENTS[type],
    common: fc.record({
      where: filter,
      compare_where: filter,
      group_by_columns: fc.oneof(fc.constant([]), fc.subarray(['k', 'word', 'amount'])),
      strict: fc.boolean(),
    }),
  }),
);

const warehouses = useWarehouses((engine) =>
  Object.entries(TABLES)
    .map(([name, held]) => {
      const values = held.map(
        ({ id, k, n, amount, word }) => `(${id}, ${k}, ${n}, ${amount}, ${word === null ? word : `'${word}'`})`,
      );
      return `create table ${name} (id integer, k integer, n integer, amount ${TYPES[engine].amount}, word ${TYPES[engine].word});
        ${held.length > 0 ? `insert into ${name} values ${values};` : ''}`;
    })
    .join('\n'),
);

describe(`random checks across random engines, seed ${SEED}`, () => {
  const world = {
    tables: TABLES,
    canonical: (name, value) => (name === 'amount' && value !== null ? Number(value) : value),
  };
  const drawn = fc.sample(anyCheck, { seed: SEED, numRuns: CHECKS, unbiased: true });

  it.each([
    ['by checksums', true, drawn],
    ['by fetching everything', false, drawn.slice(0, CHECKS / 3)],
  ])('get the answers of the model %s', async (_, optimize, checks) => {
    const argumentsOf = ({ own, common }, other) => ({
      ...own,
      ...common,
      ['field' in own ? 'to' : 'compare_model']: other,
    });
    const specs = checks.map((one) => ({
      on: `${one.engines[0]}.${one.tables[0]}`,
      type: one.type,
      args: argumentsOf(one, `${one.engines[1]}.${one.tables[1]}`),
    }));
    const results = await judge(warehouses(), specs, { optimize });
    for (const [at, one] of checks.entries()) {
      const { dbt, strict } = expectedCounts(
        world,
        one.tables[0],
        one.type,
        argumentsOf(one, `ref('${one.tables[1]}')`),
      );
      const failures = one.common.strict ? strict : dbt;
      const { status, failures: found, blind_spot, message, samples } = results[at];
      // Two empty tables have no group to show, so the result says that they are empty.
      const shown = samples?.length > 0 || /no rows/.test(results[at].found ?? '');
      expect(
        { status, failures: found, blind: blind_spot?.failures ?? 0, message, shown },
        JSON.stringify(specs[at]),
      ).toEqual({ status: failures > 0 ? 'fail' : 'pass', failures, blind: strict - dbt, shown: strict > 0 });
    }
  });
});

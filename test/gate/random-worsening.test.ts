import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';

const SEED = Number(process.env.DQ_TEST_SEED ?? 20240131);
const TABLES = 10;
const OTHER = [0, 1, 2, 3];

const anyRow = fc.record({
  g: fc.constantFrom('a', 'b'),
  v: fc.option(fc.integer({ min: -4, max: 9 }), { freq: 4 }),
});
/** An edit overwrites, adds or deletes one row. */
const anyEdit = fc.tuple(fc.nat(7), fc.option(anyRow, { freq: 4 }));
const anyTable = fc.tuple(
  fc.array(anyRow, { minLength: 3, maxLength: 6 }),
  fc.array(anyEdit, { minLength: 1, maxLength: 2 }),
);

const present = (rows) => rows.flatMap(({ v }) => v ?? []);
const total = (numbers) => numbers.reduce((sum, each) => sum + each, 0);
const copies = (list, value) => list.filter((each) => each === value).length;
const outside = (value, low, high) => (value === null ? { gone: 1 } : { below: low - value, above: value - high });
const sumOf = (rows) => (present(rows).length > 0 ? total(present(rows)) : null);
const counted = (bad) => ({ values: new Set(bad).size, rows: bad.length });
const surplus = (own, other) => total([...new Set(own)].map((v) => Math.max(0, copies(own, v) - copies(other, v))));
const perGroup = (rows, measure) =>
  Object.fromEntries(
    [...new Set(rows.map(({ g }) => g))].flatMap((group) =>
      Object.entries(measure(rows.filter(({ g }) => g === group))).map(([name, amount]) => [group + name, amount]),
    ),
  );

const v = { column_name: 'v' };
const sum = { ...v, aggregate: 'sum', min_value: 6, max_value: 7 };
const byGroup = { group_by_columns: ['g'] };
const nulls = (rows) => ({ rows: rows.length - present(rows).length });

/** Each check, and the ways in which rows are bad for it, worked out without dq. Above zero is bad. */
const CHECKS = [
  [{ not_null: v }, nulls],
  [{ not_null: { ...v, ...byGroup } }, (rows) => perGroup(rows, nulls)],
  [{ unique: v }, (rows) => counted(present(rows).filter((each) => copies(present(rows), each) > 1))],
  [
    { accepted_values: { ...v, values: [0, 1] } },
    (rows) => counted(present(rows).filter((each) => each < 0 || each > 1)),
  ],
  [
    { relationships: { ...v, to: "ref('other')", field: 'v' } },
    (rows) => ({ rows: present(rows).filter((each) => !OTHER.includes(each)).length }),
  ],
  [{ aggregate_range: sum }, (rows) => outside(sumOf(rows), 6, 7)],
  [{ aggregate_range: { ...sum, name: 'hidden', hide_values: true } }, (rows) => outside(sumOf(rows), 6, 7)],
  [{ aggregate_range: { ...sum, ...byGroup } }, (rows) => perGroup(rows, (own) => outside(sumOf(own), 6, 7))],
  [{ not_null_proportion: { ...v, at_least: 0.95 } }, (rows) => outside(present(rows).length / rows.length, 0.95, 1)],
  [{ equal_rowcount: { compare_model: "ref('other')" } }, (rows) => outside(rows.length, 4, 4)],
  [
    { cardinality_equality: { ...v, to: "ref('other')", field: 'v' } },
    (rows) => {
      const own = rows.map((row) => row.v);
      return { extra: surplus(own, OTHER), missing: surplus(OTHER, own) };
    },
  ],
  [
    { expression_is_true: { expression: 'coalesce(v, 0) = 0', fail_calc: 'sum(v)' } },
    (rows) => outside(sumOf(rows) ?? 0, 0, 0),
  ],
];

function edited(rows, edits) {
  return edits.reduce((now, [at, row]) => now.toSpliced(at, 1, ...(row ? [row] : [])), rows);
}

describe.each(testEngines)(`random edits of random tables on $name, seed ${SEED}`, (engine) => {
  const drawn = fc.sample(anyTable, { seed: SEED, numRuns: TABLES, unbiased: true });
  const before = drawn.map(([rows]) => rows);
  const after = drawn.map(([rows, edits]) => edited(rows, edits));
  const fill = (tables) =>
    tables
      .map(
        (rows, at) => `delete from t${at}; insert into t${at} values ${rows.map((row) => `('${row.g}', ${row.v})`)};`,
      )
      .join('');
  const sandbox = useSandbox(
    engine,
    `${drawn.map((_, at) => `create table t${at} (g varchar(5), v integer);`).join('')}
     create table other (v integer); insert into other values ${OTHER.map((each) => `(${each})`)}; ${fill(before)}`,
  );

  test('a baseline excuses the same data, and nothing that has got worse', { timeout: 120_000 }, async () => {
    const models = drawn.map((_, at) => ({ name: `t${at}`, tests: CHECKS.map(([given]) => given) }));
    const projectDir = projectOf(sandbox(), { models: [...models, { name: 'other' }] });
    const run = (options) => check({ projectDir, env: { DQ_BASELINE_SECRET: 'a long secret' }, ...options });
    const baseline = join(tempProject({ 'main.json': jsonReport(await run()) }), 'main.json');
    expect((await run({ baseline })).exit_code).toBe(0);

    await sandbox().run(fill(after));
    const { results } = await run({ baseline });
    const isWorse = drawn.flatMap((_, at) =>
      CHECKS.map(([, badness]) => {
        const was = badness(before[at]);
        return Object.entries(badness(after[at])).some(([way, amount]) => amount > Math.max(0, was[way] ?? 0));
      }),
    );
    const worsened = results.filter((_, at) => isWorse[at]);
    expect(worsened.length).toBeGreaterThan(TABLES);
    expect(worsened.filter(({ status }) => status !== 'fail')).toEqual([]);
    expect(results.filter(({ known }) => known).length).toBeGreaterThan(TABLES);
  });
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { explain } from '../../src/api/explain.js';
import { outcomeOf, projectOf, useSandbox } from '../checks/harness.js';
import { testEngines } from '../support/engines.js';
import { analyzeSql, COLUMN_TYPES, SET_UP } from './column-types.js';

const SEED = Number(process.env.DQ_TEST_SEED ?? 20240131);
const LARGE = { largeTableRows: 1, samples: 0 };

/** A cell is NULL, or a spelling with the number of the value that it stands for. */
function cellOf(pool, nullable) {
  const cells = pool.flatMap((spellings, value) => spellings.map((text) => ({ text, value })));
  return fc.constantFrom(...cells, ...(nullable ? [null] : []));
}

/** Each table has one column of each type, drawn by `column`. */
const TABLES = {
  few: { column: (pool) => fc.array(cellOf(pool, true), { minLength: 3, maxLength: 3 }) },
  required: { notNull: true, column: (pool) => fc.array(cellOf(pool, false), { minLength: 3, maxLength: 3 }) },
  // The same in more rows than a probe reads or a listing holds, and then two others.
  many: {
    column: (pool) =>
      fc
        .tuple(cellOf(pool, true), cellOf(pool, true), cellOf(pool, true))
        .map(([most, ...last]) => [...Array(1100).fill(most), ...last]),
  },
};

function tableSql(name, types, columns) {
  const literal = (cell, type) => (cell === null ? 'null' : /^bit\([18]/.test(type) ? cell.text : `'${cell.text}'`);
  const definitions = types.map((type, at) => `c${at} ${type} ${TABLES[name].notNull ? 'not null' : 'null'}`);
  const rows = columns[0].map((_, row) => `(${row % 2}, ${types.map((type, at) => literal(columns[at][row], type))})`);
  return `create table ${name} (k integer, ${definitions}); insert into ${name} values ${rows};`;
}

/** Checks of one column, each with its count worked out from the cells, where that can be done without the engine. */
function checksOf({ column_name, type, pool, cells, parent, findsZeroDates }) {
  const values = cells.map((cell) => cell?.value ?? null);
  const present = values.filter((value) => value !== null);
  const distinct = new Set(present);
  const repeated = (keys) => new Set(keys.filter((key, at) => keys.indexOf(key) !== at)).size;
  const isZeroDate = (cell) => findsZeroDates && cell.text.startsWith('0000-00-00');
  const hasZeroDates = parent.some((cell) => cell?.text.startsWith('0000-00-00'));
  const [[listed]] = pool;
  const bound = /int|year|bit\([18]/.test(type) && /^-?\d+$/.test(listed) ? listed : `'${listed}'`;
  const hasMinimum = !/bool|bytea|bit\(2|uuid|jsonb/.test(type);
  return [
    ['not_null', {}, cells.filter((cell) => cell === null || isZeroDate(cell)).length],
    ['not_null', { where: 'k = 1' }, cells.filter((cell, at) => at % 2 && (cell === null || isZeroDate(cell))).length],
    ['unique', {}, repeated(present)],
    [
      'unique',
      { group_by_columns: 'k' },
      repeated(values.flatMap((value, at) => (value === null ? [] : `${value} ${at % 2}`))),
    ],
    ['at_least_one', {}, Number(distinct.size === 0)],
    ['not_constant', {}, Number(distinct.size <= 1)],
    ['not_null_proportion', { at_least: 1 }, Number(present.length < values.length)],
    ['accepted_values', { values: [listed] }, distinct.size - Number(distinct.has(0))],
    ['not_accepted_values', { values: [listed] }, Number(distinct.has(0))],
    [
      'relationships',
      { to: "ref('required')", field: column_name },
      hasZeroDates ? undefined : present.filter((value) => !parent.some((cell) => cell.value === value)).length,
    ],
    ['row_count', { column_name: undefined, group_by_columns: column_name, max_value: 1 }, repeated(values)],
    ['accepted_range', { min_value: bound }],
    ...(hasMinimum ? [['aggregate_range', { aggregate: 'max', max_value: bound }]] : []),
  ].map(([kind, args, failures]) => ({ kind, args: { column_name, ...args }, failures }));
}

describe.each(testEngines)(`columns of every type on $name, seed ${SEED}`, (engine) => {
  const [types, pools] = [Object.keys(COLUMN_TYPES[engine.name]), Object.values(COLUMN_TYPES[engine.name])];
  const names = Object.keys(TABLES);
  const data = Object.fromEntries(
    names.map((name, at) => [
      name,
      fc.sample(fc.tuple(...pools.map(TABLES[name].column)), { seed: SEED + at, numRuns: 1, unbiased: true })[0],
    ]),
  );
  const sandbox = useSandbox(
    engine,
    [
      SET_UP[engine.name],
      ...names.map((name) => tableSql(name, types, data[name])),
      analyzeSql(engine.name, names),
    ].join(''),
  );
  const checks = names.flatMap((table) =>
    types.flatMap((type, at) =>
      checksOf({
        column_name: `c${at}`,
        type,
        pool: pools[at],
        cells: data[table][at],
        parent: data.required[at],
        findsZeroDates: TABLES[table].notNull,
      }).map((one, number) => ({ ...one, table, type, name: `${one.kind}_${table}_${at}_${number}` })),
    ),
  );
  const models = names.map((table) => ({
    name: table,
    tests: checks.filter((one) => one.table === table).map(({ kind, args, name }) => ({ [kind]: { ...args, name } })),
  }));

  it('every plan gives the counts that the cells add up to', { timeout: 180_000 }, async () => {
    const projectDir = projectOf(sandbox(), { models });
    const outcomes = async (options) => {
      const { results, errors } = await check({ projectDir, ...options });
      expect(errors).toEqual([]);
      const byName = new Map(results.map((result) => [result.name, result]));
      return checks.map(({ name, type }) => ({
        name,
        type,
        ...outcomeOf(byName.get(name)),
        message: byName.get(name).message,
      }));
    };
    const plain = await outcomes({ optimize: false, samples: 0 });
    const isWrong = ({ status, failures }, at) => status === 'error' || failures !== (checks[at].failures ?? failures);
    expect(plain.filter(isWrong)).toEqual([]);
    expect(await outcomes(LARGE)).toEqual(plain);
    expect(await outcomes({ samples: 0 })).toEqual(plain);
  });

  it('the plan for large tables takes every shortcut that the engine has', async () => {
    const [plan] = (await explain({ projectDir: projectOf(sandbox(), { models }), ...LARGE })).plans;
    const { tuning } = sandbox().open().dialect;
    const shortcuts = [
      'measure each group',
      tuning.filtersFirst ? 'list candidate rows' : 'measure the table',
      ...(tuning.sharesKeyPrefilters ? [] : ['count distinct keys']),
      ...(tuning.probes ? ['probe the first rows', "see whether the parent's keys have gaps, before the join"] : []),
    ];
    expect(plan.queries.map(({ purpose }) => purpose)).toEqual(expect.arrayContaining(shortcuts));
    expect(plan.proofs.length).toBeGreaterThan(0);
  });
});

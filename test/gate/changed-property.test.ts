import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { repository } from './changed-repository.js';

const SEED = Number(process.env.DQ_TEST_SEED ?? 1);
const EDITS = 10;
const TABLES = ['t0', 't1', 't2', 't3'];
const MACROS = ['m0', 'm1'];
const GOOD = 'n\n1\n';
const BAD = 'n\n1\n-1\n';

function picker(seed) {
  let state = seed;
  return (items) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return items[Math.floor((state / 2 ** 32) * items.length)];
  };
}

const macro = (name, bound) => `{% macro ${name}() %}${bound}{% endmacro %}`;

/** Ways to name a table, and ways to get a bound. */
const READS = [
  (table) => `{{ ref('${table}') }}`,
  (table) => table,
  (table) => `{{ ref('over_${table}') }}`,
  (table) => `{% if execute %}{{ ref('${table}') }}{% else %}{{ ref('spare') }}{% endif %}`,
  (table) => `{% if execute %}${table}{% else %}{{ ref('spare') }}{% endif %}`,
  (table) => `{{ ref('${table}' if execute else 'spare') }}`,
  (table) => `{{ pass_on(ref('${table}')) }}`,
  (table) => `{{ pass_on('${table}') }}`,
  (table) => `{{ var('ref_${table}') }}`,
];
const BOUNDS = [
  () => '0',
  (name) => `{{ ${name}() }}`,
  (name) => `{{ ${name}() if execute else 0 }}`,
  (name) => `{{ var('call_${name}') }}`,
  (name) => `{{ context['${name[0]}' ~ '${name[1]}']() }}`,
];

function randomProject(pick) {
  const query = () => `select n from ${pick(READS)(pick(TABLES))} where n < ${pick(BOUNDS)(pick(MACROS))}`;
  const files = {};
  const models = [];
  const types = [];
  for (let at = 0; at < 6; at++) {
    files[`tests/sql_${at}.sql`] = query();
    files[`macros/generic_${at}.sql`] = `{% test generic_${at}(model) %}${query()}{% endtest %}`;
    types.push({ name: `type_${at}`, summary: 'x', query: query() });
    models.push({ name: `query_${at}`, sql: query(), tests: [{ expression_is_true: { expression: 'n is null' } }] });
    models[0].tests.push(`generic_${at}`, `type_${at}`);
  }
  const onSpare = [0, 1, 2, 3].flatMap((at) => [
    { expression_is_true: { name: `expression_${at}`, expression: `not exists (${query()})` } },
    { expression_is_true: { name: `where_${at}`, expression: 'n = 0', config: { where: `exists (${query()})` } } },
    { equal_rowcount: { name: `count_${at}`, compare_model: `ref('${pick(TABLES)}')` } },
  ]);
  models.push({ name: 'spare', tests: [...onSpare, ...models[0].tests.splice(1)] });
  for (const table of TABLES) {
    files[`data/${table}.csv`] = GOOD;
    const tests = [{ accepted_range: { name: `plain_${table}`, column_name: 'n', min_value: 0 } }];
    models.push({ name: table, tests }, { name: `over_${table}`, sql: `select * from {{ ref('${table}') }}` });
  }
  models.push({ name: 'parts', file: 'parts/*.csv', tests: [{ unique: { column_name: 'n' } }] });
  const vars = Object.fromEntries([
    ...TABLES.map((table) => [`ref_${table}`, `{{ ref('${table}') }}`]),
    ...MACROS.map((name) => [`call_${name}`, `{{ ${name}() }}`]),
  ]);
  return {
    ...files,
    ...Object.fromEntries(MACROS.map((name) => [`macros/${name}.sql`, macro(name, 0)])),
    '.gitignore': 'parts/export*',
    'dq.yml': JSON.stringify({ warehouses: { w: { type: 'duckdb', files: 'data' } }, vars }),
    'macros/pass_on.sql': '{% macro pass_on(x) %}{{ x }}{% endmacro %}',
    'checks/types.yml': JSON.stringify({ check_types: types }),
    'checks/spec.yml': JSON.stringify({ models }),
    'data/spare.csv': GOOD,
    'parts/first.csv': GOOD,
  };
}

const EDIT_KINDS = [
  (pick) => ({ [`data/${pick(TABLES)}.csv`]: BAD }),
  (pick) => ({ [`data/${pick(TABLES)}.csv`]: BAD }),
  (pick) => ({ [`data/${pick(TABLES)}.csv`]: null }),
  (pick) => ({ [pick(['parts/second.csv', 'parts/export.csv'])]: GOOD }),
  (pick) => {
    const name = pick(MACROS);
    return { [`macros/${name}.sql`]: macro(name, 5) };
  },
];

const notPassed = ({ results }) => results.filter(({ status }) => status !== 'pass').map(({ id }) => id);

test('after a random edit, --changed-since fails every check that the full run newly fails', async () => {
  const pick = picker(SEED);
  const files = randomProject(pick);
  const repo = repository(files);
  const run = (options = {}) => check({ projectDir: repo.dir, env: {}, samples: 0, ...options });
  const before = await run();
  expect([before.errors, notPassed(before)]).toEqual([[], []]);
  let skipped = 0;
  for (let round = 0; round < EDITS; round++) {
    const edit = pick(EDIT_KINDS)(pick);
    repo.write(edit);
    const full = await run();
    const narrowed = await run({ changedSince: 'main' });
    expect(full.exit_code).not.toBe(0);
    expect({ edit, failed: notPassed(narrowed) }).toEqual({ edit, failed: notPassed(full) });
    skipped += full.results.length - narrowed.results.length;
    repo.write(Object.fromEntries(Object.keys(edit).map((path) => [path, files[path] ?? null])));
  }
  expect(skipped).toBeGreaterThan(EDITS);
}, 180_000);

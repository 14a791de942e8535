import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { selectChecks } from '../../src/api/select.js';
import { tempProject } from '../support/cli.js';
import { DBT, load } from './projects.js';

const artifact = (schema, body, dbt_version = '1.10.0') =>
  JSON.stringify({
    metadata: { dbt_schema_version: `https://schemas.getdbt.com/dbt/${schema}.json`, dbt_version },
    ...body,
  });
const node = (kind, name, fields = {}) => [
  `${kind}.shop.${name}`,
  { resource_type: kind, name, fqn: ['shop', ...name.split('.')], ...fields },
];
const testOf = (table) => `select * from {{ ${table === 'src' ? "source('raw', 'src')" : `ref('${table}')`} }}`;
const TABLES = ['m', 'other', 'codes', 'src'];
const MACRO = '{% macro one() %}1{% endmacro %}';
const MODEL = 'select {{ one() }} as id';
const SOURCE = 'sources: [{name: raw, tables: [{name: src, @}]}]';
const UNIT = 'unit_tests: [{name: unit, model: other, given: [], expect: {format: csv, rows: "id\\n@"}}]';

/** Each table has one test, named `of_TABLE`. */
const FILES = {
  ...DBT,
  'models/m.sql': MODEL,
  'models/other.sql': 'select 1 as id',
  'models/sources.yml': SOURCE.replace('@', ''),
  'models/unit.yml': UNIT.replace('@', '1'),
  'macros/one.sql': MACRO,
  'seeds/codes.csv': 'id\n1\n',
  ...Object.fromEntries(TABLES.map((table) => [`tests/of_${table}.sql`, testOf(table)])),
};

/** The manifest of `FILES`, with `changes` merged into the nodes that it names. */
function manifest(changes = {}, dbtVersion = undefined, schema = 'manifest/v12') {
  const section = (...nodes) => Object.fromEntries(nodes.map(([id, each]) => [id, { ...each, ...changes[each.name] }]));
  const body = {
    nodes: section(
      node('model', 'm', { raw_code: MODEL, schema: 'prod', depends_on: { macros: ['macro.shop.one'] } }),
      node('model', 'other', { raw_code: 'select 1 as id', schema: 'prod' }),
      node('seed', 'codes', { checksum: { name: 'sha256', checksum: hash('sha256', 'id\n1') } }),
      ...TABLES.map((table) => node('test', `of_${table}`, { raw_code: testOf(table) })),
    ),
    sources: section(node('source', 'raw.src', { database: 'db', schema: 'raw', identifier: 'src' })),
    unit_tests: section(node('unit_test', 'other.unit', { given: [], expect: { rows: [{ id: '1' }] } })),
    macros: { 'macro.shop.one': { name: 'one', package_name: 'shop', macro_sql: MACRO } },
  };
  return { 'prod/manifest.json': artifact(schema, body, dbtVersion) };
}

const open = (files = {}, options = {}) => load({ ...FILES, ...manifest(), ...files }, { state: 'prod', ...options });
const picked = (project, select, exclude = undefined) =>
  project
    .select(typeof select === 'object' ? select : { select: select && [select], exclude: exclude && [exclude] })
    .checks.map(({ name }) => name.replace('of_', ''))
    .sort()
    .join(' ');
const inProjectFile = (text) => ({ 'dbt_project.yml': `${DBT['dbt_project.yml']}\n${text}` });
const spec = (text) => ({ 'models/m.yml': `models: [{name: m, ${text}}]` });
const ASPECTS = ['body', 'configs', 'relation', 'persisted_descriptions', 'macros', 'contract'];
const BY_TARGET = "{{ 'table' if target.name == 'prod' else 'view' }}";
const CALL_BY_TARGET = `{{ config(materialized=${BY_TARGET.slice(3, -3)}) }}${MODEL}`;
const PERSISTED = { persist_docs: { relation: true } };
const contracted = (type) => spec(`config: {contract: {enforced: true}}, columns: [{name: id, data_type: ${type}}]`);
const CONTRACT = {
  unrendered_config: { contract: { enforced: true } },
  contract: { enforced: true },
  columns: { id: { data_type: 'int' } },
};

test.each([
  ['nothing', {}, '', ''],
  ['line ends', { 'models/m.sql': `${MODEL}\r\n`, 'seeds/codes.csv': 'id\r\n1\r\n' }, '', ''],
  ['a description or a tag', spec('description: x, config: {tags: [a]}'), '', ''],
  ['a macro that nothing calls', { 'macros/id.sql': '{% macro id() %}{% endmacro %}' }, '', ''],
  ["another engine's macro", { 'macros/x.sql': '{% macro snowflake__one() %}{% endmacro %}' }, '', ''],
  [
    'the target alone',
    {
      ...inProjectFile(`models: {shop: {m: {+materialized: "${BY_TARGET}"}}}`),
      ...manifest({ m: { unrendered_config: { materialized: BY_TARGET } } }),
    },
    '',
    '',
  ],
  [
    'the target alone, with dbt 1.12',
    {
      'models/m.sql': CALL_BY_TARGET,
      ...manifest({ m: { raw_code: CALL_BY_TARGET, unrendered_config: { materialized: 'code' } } }, '1.12.0'),
    },
    '',
    '',
  ],
  [
    'nothing, with an old schema',
    manifest({ m: { raw_code: undefined, raw_sql: MODEL } }, '1.0.0', 'manifest/v4'),
    '',
    '',
  ],
  ['SQL', { 'models/m.sql': `${MODEL} -- why` }, 'm', 'body'],
  ['a seed', { 'seeds/codes.csv': 'id\n2\n' }, 'codes', 'body'],
  ['a test', { 'tests/of_m.sql': `${testOf('m')} where true` }, 'm', 'body'],
  ['config', spec('config: {materialized: table}'), 'm', 'configs'],
  ['config, by removal', manifest({ m: { unrendered_config: { materialized: 'view' } } }), 'm', 'configs'],
  ['a schema', inProjectFile('seeds: {+schema: x}'), 'codes', 'relation'],
  ['a macro', { 'macros/one.sql': MACRO.replace('1', '2') }, 'm', 'macros'],
  ['the macro that is dispatched to', { 'macros/x.sql': '{% macro postgres__one() %}{% endmacro %}' }, 'm', 'macros'],
  [
    'a persisted description',
    {
      ...spec(`description: x, config: ${JSON.stringify(PERSISTED)}`),
      ...manifest({ m: { unrendered_config: PERSISTED } }),
    },
    'm',
    'persisted_descriptions',
  ],
  ['a contract', { ...contracted('text'), ...manifest({ m: CONTRACT }) }, 'm', 'contract'],
  ['nothing in a contract', { ...contracted('int'), ...manifest({ m: CONTRACT }) }, '', ''],
  ['a folder', manifest({ m: { fqn: ['shop', 'old', 'm'] } }), 'm', ''],
  ["a source's table", { 'models/sources.yml': SOURCE.replace('@', 'identifier: x') }, 'src', 'relation'],
  ["a source's freshness", { 'models/sources.yml': SOURCE.replace('@', 'loaded_at_field: at') }, 'src', 'configs'],
  ["a unit test's rows", { 'models/unit.yml': UNIT.replace('@', '2') }, 'unit', ''],
  [
    "a test's spec, with dbt 1.12",
    {
      'tests/spec.yml': 'data_tests: [{name: of_m, config: {severity: warn}}]',
      ...manifest({ of_m: { unrendered_config: { severity: 'error' }, config: { severity: 'error' } } }, '1.12.0'),
    },
    'm',
    'configs',
  ],
])('what changed is %s', async (_, files, expected, aspect) => {
  const project = await open(files);
  expect(picked(project, 'state:modified')).toBe(expected);
  expect(ASPECTS.filter((each) => picked(project, `state:modified.${each}`)).join()).toBe(aspect);
  expect(picked(project, 'state:new')).toBe('');
});

test('a new test is new and modified, and its model is neither', async () => {
  const project = await open(spec('columns: [{name: id, data_tests: [{unique: {name: added}}]}]'));
  expect(picked(project, 'state:new')).toBe('added');
  expect(picked(project, 'state:modified')).toBe('added');
  expect(picked(project, { select: ['state:old'], indirectSelection: 'empty' })).toBe('codes m other src unit');
});

/** The manifest of `FILES`, with more in each of the sections given. */
function manifestWith(sections) {
  const json = JSON.parse(manifest()['prod/manifest.json']);
  for (const [name, added] of Object.entries(sections)) json[name] = { ...json[name], ...added };
  return { 'prod/manifest.json': JSON.stringify(json) };
}

test.each([
  ['', ''],
  [', config: {fail_calc: sum(id)}', 'equal'],
])("config that a package's macro sets is not the test's own: %#", async (config, expected) => {
  const files = spec(`data_tests: [{dbt_utils.equality: {name: equal, compare_model: "ref('other')"${config}}}]`);
  const { id } = (await open(files)).checks.find(({ name }) => name === 'equal');
  const macro = { name: 'test_equality', package_name: 'dbt_utils', macro_sql: "{{ config(fail_calc = 'x') }}" };
  const fields = { unrendered_config: { fail_calc: 'x' }, depends_on: { macros: ['macro.dbt_utils.test_equality'] } };
  const earlier = manifestWith({
    nodes: { [id]: node('test', 'equal', fields)[1] },
    macros: { 'macro.dbt_utils.test_equality': macro },
  });
  expect(picked(await open({ ...files, ...earlier }), 'state:modified')).toBe(expected);
});

test('a test that was already lost is not new, until its model is there', async () => {
  const files = {
    'models/gone.yml': 'models: [{name: departed, data_tests: [{unique: {name: lost, column_name: id}}]}]',
  };
  const project = await open(files);
  expect(picked(project, 'state:modified')).toBe('lost');
  const { id } = project.checks.find(({ name }) => name === 'lost');
  const earlier = manifestWith({ disabled: { [id]: [{ refs: [{ name: 'departed' }] }] } });
  expect(picked(await open({ ...files, ...earlier }), 'state:modified')).toBe('');
  const restored = await open({ ...files, ...earlier, 'models/departed.sql': 'select 1' });
  expect(picked(restored, { select: ['state:new'], indirectSelection: 'empty' })).toBe('lost');
});

test('a node that dq cannot compare runs, however the comparison is used', async () => {
  const project = await open({
    ...manifest({ codes: { checksum: { name: 'path', checksum: 'seeds/codes.csv' } } }),
    'selectors.yml': `selectors:
  - {name: unchanged, definition: {union: ['fqn:*', {exclude: ['state:modified']}]}}
  - {name: twice, definition: {union: ['fqn:*', {exclude: [{method: selector, value: unchanged}]}]}}`,
  });
  const all = 'codes m other src unit';
  expect(picked(project, 'state:modified')).toBe('codes');
  expect(picked(project, 'state:unmodified')).toBe(all);
  expect(picked(project, undefined, 'state:modified')).toBe(all);
  expect(picked(project, undefined, 'state:unmodified')).toBe('codes');
  expect(picked(project, { selector: 'unchanged' })).toBe(all);
  expect(picked(project, { selector: 'twice' })).toBe('codes');
  expect(project.select({ select: ['state:modified'] }).notices).toEqual([expect.stringMatching(/cannot tell.*codes/)]);
});

test('a broken contract is a warning, and an error if the model has versions or warnings are errors', async () => {
  const select = async (fields, env = {}) =>
    (await open({ ...contracted('text'), ...manifest({ m: { ...CONTRACT, ...fields } }) }, { env })).select({
      select: ['state:modified'],
    });
  expect((await select({})).notices).toEqual([expect.stringContaining('the column id has another type')]);
  await expect(select({ version: 1 })).rejects.toThrow('contract of m is broken');
  await expect(select({}, { DBT_WARN_ERROR: 'true' })).rejects.toThrow('contract of m is broken');
});

test('result: selects by the status of a table or a test', async () => {
  const results = [
    { unique_id: 'model.shop.m', status: 'error' },
    { unique_id: 'test.shop.of_src', status: 'fail' },
    { unique_id: 'test.shop.of_codes', status: 'pass' },
  ];
  const project = await open({ 'prod/run_results.json': artifact('run-results/v6', { results }) });
  expect(['error', 'fail', 'warn'].map((status) => picked(project, `result:${status}`))).toEqual(['m', 'src', '']);
  expect(() => picked(project, 'result:failed')).toThrow('is not a result');
});

test.each([
  ['2024-01-01T00:00:00.000001+00:00', '2024-01-01T00:00:00.000002Z', 'src'],
  ['2024-01-01T00:00:00+00:00', '2024-01-01T01:00:00+01:00', ''],
  [undefined, '2024-01-01T00:00:00Z', 'src'],
  ['2024-01-01T00:00:00Z', undefined, ''],
])('source_status:fresher from %s to %s', async (before, now, expected) => {
  const sources = (at) =>
    artifact('sources/v3', { results: [{ unique_id: 'source.shop.raw.src', max_loaded_at: at }] });
  const project = await open(
    { 'prod/sources.json': sources(before), 'out/sources.json': sources(now) },
    { env: { DBT_TARGET_PATH: 'out' } },
  );
  expect(picked(project, 'source_status:fresher+')).toBe(expected);
});

test.each([
  ['state:modifed', {}, 'is not a state'],
  ['result:fail', {}, 'does not exist'],
  ['source_status:fresher', {}, 'does not exist'],
  ['state:new', { 'prod/manifest.json': '{"nodes": ' }, 'not valid JSON'],
  ['state:new', { 'prod/manifest.json': artifact('run-results/v6', { results: [] }) }, 'is not dbt'],
  ['state:new', { 'prod/manifest.json': artifact('manifest/v12', {}) }, 'damaged at "nodes"'],
  ['state:new', manifest({ m: { fqn: 1 } }), 'damaged at "nodes.model.shop.m.fqn"'],
  ['state:new', manifest({}, '9.0.0', 'manifest/v13'), 'schema version 13'],
])('%s is an error: %#', async (selector, files, message) => {
  const project = await open(files);
  expect(() => picked(project, selector)).toThrow(message);
});

test('a comparison may select nothing, unless a name beside it is misspelt', async () => {
  const project = await open({}, { state: undefined, env: { DBT_ENGINE_STATE: 'prod' } });
  for (const select of ['state:modified+', 'state:modified,m', 'state:new,config.materialized:table']) {
    expect(selectChecks(project, { select: [select] })).toEqual({
      checks: [],
      notices: [expect.stringContaining('nothing to run')],
    });
  }
  for (const select of ['state:modified othre', 'state:modified,tag:nightyl']) {
    expect(() => selectChecks(project, { select: [select] })).toThrow('matches nothing');
  }
});

describe('--defer', () => {
  const hook = `create schema prod; create table prod.m as select 1 as id; create table prod.other as select 1 as id;
    create table main.other as select 1 as id where false`;
  async function run(options, files = {}) {
    const projectDir = tempProject({
      ...FILES,
      ...manifest(),
      'profiles.yml': 'shop: {target: dev, outputs: {dev: {type: duckdb, path: ":memory:"}}}',
      ...inProjectFile(`on-run-start: ${JSON.stringify(hook.split(';'))}`),
      ...files,
    });
    const { results, errors } = await check({
      projectDir,
      env: {},
      hooks: true,
      select: ['of_m', 'of_other'],
      ...options,
    });
    return [
      ...errors.map(({ code }) => code),
      ...results.map(({ status, deferred = [] }) => [status, ...deferred.map(({ relation }) => relation)].join(' ')),
    ];
  }

  test.each([
    [{ state: 'prod' }, ['error', 'pass']],
    [{ state: 'prod', favorState: true }, ['error', 'pass']],
    [{ state: 'prod', defer: true }, ['fail prod.m', 'pass']],
    [{ state: 'nowhere', deferState: 'prod', defer: true, favorState: true }, ['fail prod.m', 'fail prod.other']],
    [
      { env: { DBT_DEFER: '1', DBT_DEFER_STATE: 'prod', DBT_FAVOR_STATE: 'true' }, favorState: false },
      ['fail prod.m', 'pass'],
    ],
    [{ env: { DBT_DEFER: '1' }, defer: false }, ['error', 'pass']],
    [{ defer: true }, ['invalid_option']],
    [{ state: 'nowhere', defer: true }, ['file_unreadable']],
  ])('%j', async (options, expected) => {
    expect(await run(options)).toEqual(expected);
  });

  test('a unit test of a deferred model judges no deferred table', async () => {
    const options = { state: 'prod', defer: true, favorState: true, select: ['other'] };
    expect((await run(options)).sort()).toEqual(['fail prod.other', 'pass']);
  });

  test('reaches through an ephemeral model, and skips a model that was ephemeral', async () => {
    const ephemeral = { 'models/other.sql': "{{ config(materialized='ephemeral') }} select * from {{ ref('m') }}" };
    const options = { state: 'prod', defer: true };
    expect(await run(options, ephemeral)).toEqual(['fail prod.m', 'fail prod.m']);
    expect(await run(options, manifest({ m: { config: { materialized: 'ephemeral' } } }))).toEqual(['error', 'pass']);
  });
});

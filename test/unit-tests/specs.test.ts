import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { validate } from '../../src/api/validate.js';
import { specSchema } from '../../src/schema/index.js';
import { toJson } from '../../src/yaml/nodes.js';
import { parseYaml } from '../../src/yaml/parse.js';
import { DBT, load, resolved } from '../project/projects.js';
import { tempProject } from '../support/cli.js';

const SQL_INPUT = `given: [{input: "ref('up')", format: sql, rows: select 1 as id}]`;
const NO_ROWS = 'expect: {rows: []}';
const FILES = {
  ...DBT,
  'models/up.sql': 'select 1 as id',
  'models/marts/m.sql': "{{ config(tags='nightly') }} select * from {{ ref('up') }}",
  'models/off.sql': '{{ config(enabled=false) }} select 1',
  'models/snake.py': 'def model(dbt, session): pass',
  'models/d_v1.sql': 'select 1',
  'models/d_v2.sql': 'select 2',
  'models/schema.yml':
    'models: [{name: d, latest_version: 2, versions: [{v: 1}, {v: 2}]}, {name: m, tests: [{not_null: {name: data, column_name: id}}]}]',
  'tests/fixtures/rows.csv': 'id\n1\n',
  'tests/fixtures/twin.csv': 'id\n1\n',
  'tests/fixtures/other/twin.csv': 'id\n2\n',
};
const withTests = (...entries) => ({ ...FILES, 'models/marts/unit.yml': `unit_tests: [${entries.join(', ')}]` });
const expecting = (expected) => `{name: u, model: m, ${SQL_INPUT}, expect: ${expected}}`;
const giving = (given) => `{name: u, model: m, given: ${given}, ${NO_ROWS}}`;

describe('a malformed unit test is an error of its own, and has a notice', () => {
  test.each([
    ['just text', /Expected a unit test/],
    [`{model: m, ${SQL_INPUT}, ${NO_ROWS}}`, /"name" is missing/],
    [`{name: u, ${SQL_INPUT}, ${NO_ROWS}}`, /"model" is missing/],
    [`{name: u, model: nope, ${SQL_INPUT}, ${NO_ROWS}}`, /no model named "nope"/],
    [`{name: u, model: m, ${NO_ROWS}}`, /"given" is missing/],
    [`{name: u, model: m, ${SQL_INPUT}}`, /no expected rows/],
    [`{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, overides: {}}`, /Unknown key "overides"/],
    [`{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, overrides: {var: {}}}`, /Unknown key "var"/],
    [`{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, config: {enabled: maybe}}`, /true or false/],
    [`{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, config: {tags: {a: b}}}`, /"tags" must be/],
    [`{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, versions: {include: [1]}}`, /has no versions/],
    [`{name: u, model: d, given: [], ${NO_ROWS}, versions: {include: [3]}}`, /matches no version/],
    [`{name: u, model: d, given: [], ${NO_ROWS}, versions: {include: [1], exclude: [2]}}`, /both "include"/],
    [expecting('{}'), /no expected rows/],
    [expecting('{row: []}'), /Unknown key "row"/],
    [expecting('{rows: [{}]}'), /names no column/],
    [expecting('{rows: [1]}'), /must be a mapping/],
    [expecting('{rows: [{a: 1, A: 2}]}'), /"a" is given twice/],
    [expecting('{rows: [{a: 1}, {a: 1, b: 2}]}'), /rows 1 and 2 has "b"/],
    [expecting('{rows: "a,b"}'), /must be a list/],
    [expecting(`{rows: [{a: "{{ var('nope') }}"}]}`), /"nope" is not set/],
    [expecting('{format: json, rows: []}'), /"format" must be one of/],
    [expecting('{format: csv, rows: []}'), /must be text/],
    [expecting('{format: csv, rows: "a\\n1,2"}'), /more fields/],
    [expecting('{format: csv, rows: "a\\n\\"1"}'), /unclosed quote/],
    [expecting('{format: csv, rows: ""}'), /no header/],
    [expecting('{fixture: rows}'), /needs a "format"/],
    [expecting('{format: sql, fixture: rows}'), /not a sql file/],
    [expecting('{format: csv, fixture: nope}'), /no fixture "nope"/],
    [expecting('{format: csv, fixture: twin}'), /Two fixtures/],
    [expecting('{format: csv, fixture: rows, rows: a}'), /Both "rows" and "fixture"/],
    [giving('[{input: up, rows: []}]'), /"input" must be/],
    [giving(`[{input: "ref('nope')", rows: []}]`), /named "nope"/],
    [giving(`[{input: "ref('up')"}]`), /has no "rows"/],
    [giving(`[{input: "ref('up')", rows: []}, {input: "ref('up')", rows: []}]`), /up is given twice/],
  ])('%s', async (entry, message) => {
    const { data, ...others } = await resolved(withTests(entry));
    expect(data.body.kind).toBe('typed');
    expect(Object.values(others).map((error) => error.message)).toEqual([expect.stringMatching(message)]);
    expect((await load(withTests(entry))).notices).toEqual([expect.stringMatching(message)]);
  });

  test('two of one name', async () => {
    const { checks, notices } = await load(withTests(expecting('{rows: []}'), expecting('{rows: []}')));
    expect(new Set(checks.map(({ id }) => id)).size).toBe(3);
    expect(notices).toEqual([expect.stringContaining('Another unit test of this model is named "u"')]);
  });
});

test.each([
  ['under a model', `models: [{name: up, unit_tests: [${expecting('{rows: []}')}]}]`],
  ['under a repeated key', `unit_tests: [${expecting('{rows: []}')}]\nunit_tests: []`],
  ['that the next replaces for lack of a dash', 'unit_tests:\n  - name: a\n    model: m\n    name: b'],
  ['under a misspelt key', `unit_test: [${expecting('{rows: []}')}]`],
])('a unit test %s is a lost test', async (_, spec) => {
  expect((await load({ ...FILES, 'models/lost.yml': spec })).lostTests).toHaveLength(1);
});

describe('selection', () => {
  const files = {
    ...withTests(
      `{name: u, model: m, ${SQL_INPUT}, ${NO_ROWS}, config: {tags: quick, meta: {owner: x}}}`,
      `{name: first, model: d, given: [], ${NO_ROWS}, versions: {exclude: [2]}}`,
      `{name: each, model: d, given: [], ${NO_ROWS}}`,
      `{name: disabled, model: m, config: {enabled: false}}`,
      '{name: of_disabled, model: "off"}',
      '{name: disabled_by_folder, model: up}',
    ),
    'dbt_project.yml': `${DBT['dbt_project.yml']}\nunit_tests: {shop: {marts: {d: {+tags: dated}, up: {+enabled: false}}}}`,
  };

  test.each([
    ['test_type:unit', 'u first_v1 each_v1 each_v2'],
    ['resource_type:unit_test', 'u first_v1 each_v1 each_v2'],
    ['test_type:data', 'data'],
    ['test_type:generic', 'data'],
    ['unit_test:shop.e*', 'each_v1 each_v2'],
    ['each', 'each_v1 each_v2'],
    ['m', 'data u'],
    ['m,test_type:unit', 'u'],
    ['up', ''],
    ['up+', 'data u'],
    ['tag:nightly', 'data u'],
    ['tag:quick', 'u'],
    ['tag:dated', 'first_v1 each_v1 each_v2'],
    ['version:latest', 'each_v2'],
    ['config.meta.owner:x', 'u'],
  ])('%s', async (selector, names) => {
    const { checks } = (await load(files)).select({ select: [selector] });
    expect(checks.map(({ name }) => name).join(' ')).toBe(names);
  });

  test("ids are dbt's", async () => {
    expect((await load(files)).checks.map(({ id }) => id).slice(1, 3)).toEqual([
      'unit_test.shop.m.u',
      'unit_test.shop.d.first_v1',
    ]);
  });
});

test('validate finds what it can without connecting', async () => {
  const files = withTests(
    giving(`[{input: "ref('up')", rows: [{id: 1}]}]`),
    `{name: lacking, model: m, given: [], ${NO_ROWS}}`,
    `{name: python, model: snake, given: [], ${NO_ROWS}}`,
  );
  const { problems, needingConnection } = await validate({ projectDir: tempProject(files), env: {} });
  expect(problems.map(({ message }) => message).sort()).toEqual([
    'lacking: m reads up, which the test does not give.',
    'python: snake is not a SQL model, so it cannot have a unit test.',
  ]);
  expect(needingConnection).toBe(1);
});

test.each([
  [true, expecting('{rows: [{id: 1}]}')],
  [true, expecting('{format: csv, fixture: rows}')],
  [false, expecting('{row: []}')],
  [false, expecting('{format: json, rows: []}')],
  [false, giving('[{rows: []}]')],
  [false, '{name: u, model: m, given: []}'],
])("the editor's schema says %s to %s", (verdict, entry) => {
  const isSpec = new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } }).compile(specSchema());
  expect(isSpec(toJson(parseYaml(`unit_tests: [${entry}]`, 'a.yml')))).toBe(verdict);
});

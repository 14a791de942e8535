import { beforeAll, expect, it } from 'vitest';
import { dbtProject, outcomeOf, resultsOf } from '../../unit-tests/project.js';
import { useBigquery } from './support.js';

const sandbox = useBigquery(`create table nested (ids array<int64>, prices array<numeric>, seen array<timestamp>,
  doc json, who struct<name string, \`order\` int64>, items array<struct<sku string, parts array<int64>>>)`);

/** The given row, the expected row, and the outcome. */
const CASES = [
  ['ids: [1, 9007199254740993]', 'ids: [1, 9007199254740993]', /^pass/],
  ['ids: [1, 9007199254740993]', 'ids: [1, 9007199254740992]', /^fail/],
  ['ids: [1, 2]', 'ids: [2, 1]', /^fail/],
  ['ids: [2]', 'ids: [2.4]', /^error/],
  ['ids: []', 'ids: []', /^pass/],
  ['ids: null', 'ids: null', /^pass/],
  ['ids: [1]', 'ids: null', /^fail/],
  ['prices: [1.5]', 'prices: [1.5000000001]', /^fail/],
  ['seen: [2020-01-01]', 'seen: ["2020-01-01 01:00:00+01"]', /^pass/],
  ['doc: {a: 1, b: "it\'s"}', 'doc: {b: "it\'s", a: 1}', /^pass/],
  ['doc: {a: 1}', 'doc: {a: "1"}', /^fail/],
  [`who: 'struct("Isha" as name, 22 as n)'`, 'who: {order: 22, name: Isha}', /^pass/],
  ['who: {name: Isha}', `who: 'struct("Isha", 22)'`, /^fail/],
  ['who: {name: Isha}', 'who: {name: Isha, age: 1}', /has no field "age"/],
  ['who: {}', 'who: null', /^fail/],
  [`items: ['struct("a", [1])', {sku: b}]`, 'items: [{sku: a, parts: [1]}, {sku: b, parts: []}]', /^pass/],
];

let results = {};
beforeAll(async () => {
  const entries = CASES.map(
    ([given, expected], at) =>
      `{name: t${at}, model: m, given: [{input: "source('raw', 'nested')", rows: [{${given}}]}], expect: {rows: [{${expected}}]}}`,
  );
  const files = {
    'models/sources.yml': 'sources: [{name: raw, schema: "{{ target.schema }}", tables: [{name: nested}]}]',
    'models/m.sql': "select * from {{ source('raw', 'nested') }}",
  };
  results = await resultsOf(dbtProject(sandbox(), entries, files));
}, 120_000);

it.each(CASES.map((each, at) => [...each, at]))('given %s, expected %s', (_given, _expected, outcome, at) => {
  expect(outcomeOf(results[`t${at}`])).toMatch(outcome);
});

import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { specSchema } from '../../src/schema/index.js';
import { toJson } from '../../src/yaml/nodes.js';
import { parseYaml } from '../../src/yaml/parse.js';

const isSpec = new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } }).compile(specSchema());

test.each([
  [true, 'freshness: {warn_after: {count: 1, period: day}, error_after: null, filter: a > 1}'],
  [true, 'freshness: null, loader: null'],
  [true, 'loader: hevo, key: [id]'],
  [true, 'loader: {name: datastream, key: id, lag: {interval: 5, severity: warn}}'],
  [true, 'loader: {lag: false}'],
  [false, 'freshness: {warn_afer: {count: 1, period: day}}'],
  [false, 'freshness: {warn_after: {count: 1}}'],
  [false, 'config: {freshness: {warn_after: {count: 1, period: week}}}'],
  [false, 'meta: {dq: {loader: {keys: id}}}'],
  [false, 'loader: {lag: {datepart: year}}'],
])("the editor's schema says %s to %s", (verdict, table) => {
  expect(isSpec(toJson(parseYaml(`sources: [{name: s, tables: [{name: t, ${table}}]}]`, 'a.yml')))).toBe(verdict);
});

test.each([
  [true, 'recency: {field: at, datepart: hr, interval: 1}'],
  [true, 'not_null_proportion: {column_name: at, at_least: 1 - 0.05}'],
  [false, 'recency: {field: at, datepart: fortnight, interval: 1}'],
])("the editor's schema says %s to the check %s", (verdict, check) => {
  expect(isSpec(toJson(parseYaml(`models: [{name: t, data_tests: [{${check}}]}]`, 'a.yml')))).toBe(verdict);
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { GENERATED_PAGES } from '../../docs/generate.js';
import { configSchema, specSchema } from '../../src/schema/index.js';
import { toJson } from '../../src/yaml/nodes.js';
import { parseYaml, readYamlFile } from '../../src/yaml/parse.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const filesUnder = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => pattern.test(file))
    .map((file) => join(ROOT, folder, file));

it.each(GENERATED_PAGES)('has a $file that is up to date (npm run docs)', ({ file, render }) => {
  expect(readFileSync(file, 'utf8')).toBe(render());
});

describe('the JSON Schemas', () => {
  const ajv = new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } });
  const [isSpec, isConfig] = [ajv.compile(specSchema()), ajv.compile(configSchema())];

  it("accept the project's own specs and settings", () => {
    const specs = [
      ...filesUnder('test/cases', /models\/.*\.yml$/),
      ...filesUnder('examples', /checks\/.*\.yml$/),
      ...filesUnder('checks', /\.yml$/),
    ];
    expect(specs.filter((file) => !isSpec(toJson(readYamlFile(file))))).toEqual([]);
    expect(filesUnder('examples', /dq\.yml$/).filter((file) => !isConfig(toJson(readYamlFile(file))))).toEqual([]);
  });

  it.each([
    'accepted_values',
    'accepted_values: {valeus: [a]}',
    'dbt_utils.recency: {arguments: {field: a, datepart: fortnight, interval: 1}}',
    'recency: {arguments: {field: a, datepart: day}}',
    'unique: {config: {severity: loud}}',
  ])('refuse the check %s', (test) => {
    expect(isSpec(toJson(parseYaml(`models: [{name: a, columns: [{name: b, tests: [${test}]}]}]`, 'spec.yml')))).toBe(
      false,
    );
  });

  it('refuse a misspelt key', () => {
    expect([isSpec({ models: [{ name: 'a', colums: [] }] }), isConfig({ warehoses: {} })]).toEqual([false, false]);
  });
});

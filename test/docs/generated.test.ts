import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { checkReference, REFERENCE_FILE } from '../../docs/generate.js';
import { configSchema, specSchema } from '../../src/schema/index.js';
import { toJson } from '../../src/yaml/nodes.js';
import { parseYaml, readYamlFile } from '../../src/yaml/parse.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const filesUnder = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => pattern.test(file))
    .map((file) => join(ROOT, folder, file));

it('has a check reference that is up to date (npm run docs)', () => {
  expect(readFileSync(REFERENCE_FILE, 'utf8')).toBe(checkReference());
});

it('has no link to a page or heading that is not there', () => {
  const anchorsOf = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [join(ROOT, 'README.md'), ...filesUnder('docs', /\.md$/), ...filesUnder('examples', /\.md$/)].flatMap(
    (page) =>
      [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].flatMap(
        ([link, path, anchor]) => {
          const target = path ? join(dirname(page), path) : page;
          return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : [`${page} ${link}`];
        },
      ),
  );
  expect(broken).toEqual([]);
});

describe('the JSON Schemas', () => {
  const ajv = new Ajv({ strict: false });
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

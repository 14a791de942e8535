import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import type { Project } from '../../src/project/model/project.js';
import { DqError } from '../../src/support/errors.js';
import { compilePathWildcard, compileWildcard } from '../../src/support/wildcards.js';
import { DBT, load } from './projects.js';

const own = (name) => `{name: ${name}, tests: [{unique: {name: of_${name}, column_name: id}}]}`;
const FILES = {
  ...DBT,
  'models/up/a.sql': "{{ source('raw', 'src') }}",
  'models/up/side.sql': "{{ config(materialized='table', meta={'team': 'x'}) }}",
  'models/down/b.sql': "{{ ref('a') }}",
  'models/down/c.sql': "{{ ref('b') }} {{ ref('side') }}",
  'models/specs.yml': `models: [${['a', 'side', 'b', 'c'].map(own)}]
sources: [{name: raw, tags: [landing], tables: [${own('src')}]}]
exposures: [{name: board, depends_on: ["ref('b')"]}]`,
  'tests/a_and_b.sql': "{{ ref('a') }} {{ ref('b') }}",
  'selectors.yml': `selectors:
  - name: upstream
    definition: {method: fqn, value: c, parents: true, parents_depth: 1, indirect_selection: cautious}
  - name: trimmed
    definition:
      union:
        - {method: selector, value: upstream}
        - tag: landing
        - exclude: [side]
  - {name: loop, definition: {method: selector, value: loop}}
  - {name: typo, definition: {method: fqn, value: c, parent: true}}`,
};

let project: Project;
beforeAll(async () => {
  project = await load(FILES);
});
const picked = (selection, from = project) =>
  from
    .select(selection)
    .checks.map(({ name }) => name.replace('of_', ''))
    .sort()
    .join(' ');

test.each([
  ['1+c', 'a_and_b b c side'],
  ['@side', 'a a_and_b b c side src'],
  ['up', 'a a_and_b side'],
  ['shop.down.*', 'a_and_b b c'],
  ['of_s[h-j]*', 'side'],
  ['side c', 'c side'],
  ['a,b', 'a_and_b'],
  ['./models/down/', 'a_and_b b c'],
  ['path:models/**/s?de.sql', 'side'],
  ['c.sql', 'c'],
  ['file:specs.yml', 'a b c side src'],
  ['source:shop.raw.s*', 'src'],
  ['package:this,test_type:singular', 'a_and_b'],
  ['config.materialized:table', 'side'],
  ['config.meta.team:x', 'side'],
  ['1+exposure:board', 'a_and_b b'],
  ['test_type:unit', ''],
])('--select %s', (select, names) => expect(picked({ select: [select] })).toBe(names));

test.each([
  ['eager', ['a'], 'a a_and_b'],
  ['cautious', ['b'], 'b'],
  ['cautious', ['a', 'b'], 'a a_and_b b'],
  ['buildable', ['a'], 'a'],
  ['buildable', ['b'], 'a_and_b b'],
  ['empty', ['a', 'of_c'], 'c'],
])('--indirect-selection %s of %j', (indirectSelection, select, names) =>
  expect(picked({ select, indirectSelection })).toBe(names),
);

test('DBT_INDIRECT_SELECTION sets the default', async () => {
  expect(picked({ select: ['b'] }, await load(FILES, { env: { DBT_INDIRECT_SELECTION: 'cautious' } }))).toBe('b');
});

test('selectors.yml', async () => {
  expect(picked({ selector: 'upstream' })).toBe('b c side');
  expect(picked({ selector: 'trimmed', exclude: ['c'] })).toBe('b src');
  const withDefault = await load({
    ...FILES,
    'selectors.yml': 'selectors: [{name: usual, default: true, definition: side}]',
  });
  expect([picked({}, withDefault), picked({ select: ['c'] }, withDefault)]).toEqual(['side', 'c']);
  expect(withDefault.select({}).notices).toEqual(['Using the default selector "usual".']);
});

test.each([
  [{ select: ['tga:x'] }, 'not a selector method'],
  [{ select: ['state:modified'] }, 'compares with an earlier run'],
  [{ select: ['metric:x'] }, 'does not have'],
  [{ select: ['a,'] }, 'names nothing'],
  [{ select: [' '] }, 'is empty'],
  [{ select: ['@a+'] }, 'both'],
  [{ select: ['test_type:singluar'] }, 'not a test_type'],
  [{ selector: 'upstrem' }, 'no selector'],
  [{ selector: 'loop' }, 'refers to itself'],
  [{ selector: 'typo' }, 'Unknown key "parent"'],
])('%j is refused', (selection, words) => expect(() => project.select(selection)).toThrow(words));

test('each part that matches nothing is named', () => {
  expect(project.select({ select: ['a', 'src'], exclude: ['tag:landng'] }).notices).toEqual([
    'The selector "src" matches nothing. Did you mean "source:raw.src"?',
    'The selector "tag:landng" matches nothing. Did you mean "tag:landing"?',
  ]);
});

test('any selector is refused or splits the checks in two', () => {
  const piece = fc.constantFrom(
    ...'+@,:.*?[]!-/\\ 2',
    'a',
    'side',
    'tag:',
    'source:',
    'path:',
    'config.',
    '**',
    '__proto__',
    '😀',
  );
  const property = fc.property(fc.array(piece, { minLength: 1, maxLength: 8 }), (pieces) => {
    const texts = [pieces.join('')];
    let sides = [];
    try {
      sides = [...project.select({ select: texts }).checks, ...project.select({ exclude: texts }).checks];
    } catch (error) {
      return void expect(error).toBeInstanceOf(DqError);
    }
    expect([sides.length, new Set(sides).size]).toEqual([6, 6]);
  });
  fc.assert(property, { seed: 7, numRuns: 1500 });
});

test('wildcards agree with a regular expression, and do not blow up', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  const property = fc.property(text('a', 'b', '*', '?', '[!a]'), text('a', 'b'), (pattern, subject) => {
    const regex = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*').replaceAll('!', '^')}$`);
    expect(compileWildcard(pattern)(subject)).toBe(regex.test(subject));
  });
  fc.assert(property, { seed: 7, numRuns: 1000 });
  expect(compileWildcard(`${'*a'.repeat(50)}b`)('a'.repeat(200))).toBe(false);
  expect(compilePathWildcard(`${'**/a/'.repeat(50)}b`)('a/'.repeat(200))).toBe(false);
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { DqError } from '../../src/support/errors.js';
import { parseTemplate, render, settingsScope } from '../../src/template/index.js';

const ALIASES = '{% set re, dt, it, pytz = modules.re, modules.datetime, modules.itertools, modules.pytz %}';
const text = (source) => render(parseTemplate(ALIASES + source, { file: '/t.sql' }), settingsScope({ env: {} }));

// Each `expected` is what Jinja2 3.1.6 printed with Python's own modules, or null where it raised an error.
const cases = JSON.parse(readFileSync(new URL('./modules.json', import.meta.url), 'utf8'));

test.each(cases.filter(({ expected }) => expected !== null))('renders $template', async ({ template, expected }) => {
  expect(await text(template)).toBe(expected);
});

test.each(cases.filter(({ expected }) => expected === null))('refuses $template', async ({ template }) => {
  await expect(text(template)).rejects.toBeInstanceOf(DqError);
});

test.each([
  [`{{ tojson({'b': [1.0, none], 'a': 'é'}) }}`, '{"b": [1.0, null], "a": "\\u00e9"}'],
  [`{{ fromjson('{"2": 1.0, "1": [12345678901234567890, "s"]}') }}`, "{'2': 1.0, '1': [12345678901234567890, 's']}"],
  ["{{ fromjson('{', 'bad') }} {{ fromyaml('a: [', 'bad') }}", 'bad bad'],
  ["{{ fromyaml('a: [1, x]\\nb: true') }}", "{'a': [1, 'x'], 'b': True}"],
  ["{{ toyaml({'a': [1, 'x']}) }}", 'a:\n- 1\n- x\n'],
  ["{{ zip([1, 2], 'abc') | list }} {{ zip(1, default='no') }}", "[(1, 'a'), (2, 'b')] no"],
  [
    '{{ set([1, 2, 2]) - set([2]) }} {{ set([1, 2]) == set([2, 1]) }} {{ set([1]).union([3]) | list }}',
    '{1} True [1, 3]',
  ],
  ["{{ local_md5('abc') }}", '900150983cd24fb0d6963f7d28e17f72'],
  ['{{ run_started_at.tzinfo }} {{ invocation_id | length }} {{ flags.WHICH }}', 'UTC 36 test'],
])('%s', async (source, expected) => {
  expect(await text(source)).toBe(expected);
});

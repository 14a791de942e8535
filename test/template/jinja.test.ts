import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseTemplate, render, scopeOf } from '../../src/template/index.js';

const cases = JSON.parse(readFileSync(new URL('../cases/jinja.json', import.meta.url), 'utf8'));

test.each(cases)('renders $name as Jinja2 does', async ({ template, expected }) => {
  expect(await render(parseTemplate(template, { file: '/t.sql' }), scopeOf({}))).toBe(expected);
});

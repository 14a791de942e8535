import { expect, it } from 'vitest';
import { profile } from '../../src/profile/named-table.js';
import { runDq, tempProject } from '../support/cli.js';

const DATA = `id,colour,score,secret_sauce,email,other,seen
1,red,1.5,mint,a@mail.example,x@mail.example,2020-01-01
2,red,,mint,a@mail.example,x@mail.example,2020-03-01
3,"a, \x1b[2J",7777.25,basil,b@mail.example,y@mail.example,2020-02-01
`;

function project(spec) {
  const settings = 'warehouses: {w: {type: duckdb, files: data}}';
  return tempProject({ 'dq.yml': settings, 'data/Things.csv': DATA, 'checks/spec.yml': spec });
}

it('prints the measures of a file, with no project, and no personal value', async () => {
  const { code, stdout } = await runDq(['profile', 'things', '--files', '.'], {
    cwd: tempProject({ 'Things.csv': DATA }),
  });
  expect(code).toBe(0);
  expect(stdout).toContain('Things: 3 rows, 7 columns');
  expect(stdout).toMatch(/score +DECIMAL\S+ +1 +2 +1.50 to 7777.25\n/);
  expect(stdout).toMatch(/seen +DATE +0 +3 +2020-01-01 to 2020-03-01\n/);
  expect(stdout).toMatch(/other +VARCHAR +0 +2 +\(looks personal\)\n/);
  expect(stdout).toContain('colour: red (2), "a, \\u001b[2J" (1)');
  expect(stdout).not.toContain('mail.example');
});

it.each([
  ['a column', 'models: [{name: t, identifier: Things, columns: [{name: SCORE, hide_values: true}]}]', 't'],
  ['a table', 'models: [{name: t, identifier: Things, hide_values: [score]}]', 't'],
  ['a check', 'models: [{name: Things, tests: [{not_null: {column_name: id, hide_values: [score]}}]}]', 'Things'],
  ['a spec under another name', 'models: [{name: t, identifier: Things, hide_values: [score]}]', 'things'],
  ['a source', 'sources: [{name: raw, tables: [{name: Things, hide_values: [score]}]}]', 'things'],
  [
    'the table that a query reads',
    `models: [{name: Things, hide_values: [score]}, {name: q, sql: "select * from {{ ref('Things') }}"}]`,
    'q',
  ],
])('withholds what %s hides', async (_, spec, name) => {
  const measured = await profile(name, { projectDir: project(spec) });
  expect(measured.columns[2]).toMatchObject({ withheld: 'hidden', nulls: 1, distinct: 2 });
  expect(measured.columns[1].values).toHaveLength(2);
  expect(JSON.stringify(measured)).not.toContain('7777');
});

it('withholds every value of a table that hides all', async () => {
  const measured = await profile('Things', { projectDir: project('models: [{name: Things, hide_values: true}]') });
  expect(JSON.stringify(measured)).not.toMatch(/7777|"red"|2020-/);
});

it.each(['thigns', 'data/things.csv'])('suggests a table for %s', async (name) => {
  await expect(profile(name, { projectDir: project('models: []') })).rejects.toMatchObject({
    hint: 'Did you mean "Things"?',
  });
});

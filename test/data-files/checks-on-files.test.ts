import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';

const SPEC = `
models:
  - name: orders
    columns:
      - {name: id, tests: [{unique: {name: id}}]}
      - {name: name, tests: [{not_null: {name: name}}]}
      - {name: amount, tests: [{accepted_range: {name: amount, min_value: 0}}]}
      - {name: day, tests: [{not_null: {name: day}}]}
  - name: settled
    file: {path: data/orders.csv, null_values: [oops], date_format: "%d/%m/%Y"}
    columns:
      - {name: amount, tests: [{not_null: {name: settled_amount}}]}
      - {name: day, tests: [{expression_is_true: {name: settled_day, expression: ">= date '2024-02-01'"}}]}
  - name: ragged
    columns: [{name: a, tests: [{not_null: {name: ragged}}]}]
`;

test.each([[[]], [['--no-optimize']]])(
  'an error in a file fails only the checks that read it %j',
  { timeout: 60_000 },
  async (flags) => {
    const cwd = tempProject({
      'spec.yml': SPEC,
      'data/orders.csv': 'id,name,amount,day\n1,a,5,01/02/2024\n2,,oops,02/03/2024\n3,c,7,03/04/2024\n',
      'data/ragged.csv': 'a,b\n1,2\n3\n',
    });
    const { code, output } = await runDq(['check', 'spec.yml', '--files', 'data', '--json', 'out.json', ...flags], {
      cwd,
    });
    const { results } = JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8'));
    expect(Object.fromEntries(results.map(({ name, status }) => [name, status]))).toEqual({
      id: 'pass',
      name: 'fail',
      amount: 'error',
      day: 'error',
      settled_amount: 'fail',
      settled_day: 'pass',
      ragged: 'error',
    });
    expect(code).toBe(2);
    expect(output).toContain('orders.csv:3: Column "amount" holds "oops"');
    expect(output).toContain('ragged.csv:3: This row has 1 field');
  },
);

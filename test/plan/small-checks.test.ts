import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { testEngines } from '../support/engines.js';

const DATA = `
  create table parents (id integer);
  insert into parents values (1), (2);
  create table children (good integer, bad integer, amount integer);
  insert into children values (1, 1, 5), (2, 7, null), (null, 8, 0);`;

const relationship = (column) => ({ relationships: { column_name: column, to: "ref('parents')", field: 'id' } });
const PASSING = [
  relationship('good'),
  { not_null: { column_name: 'good', where: 'bad < 8' } },
  { accepted_range: { column_name: 'amount', min_value: 1, where: 'bad = 1' } },
];

describe.each(testEngines)('checks of a small table on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);

  it('pass in one statement, which hides no failure, blind spot or error', async () => {
    const tests = [
      ...PASSING,
      relationship('bad'),
      { expression_is_true: { expression: 'amount > 0', where: 'bad = 7' } },
      relationship('missing'),
    ];
    const projectDir = projectOf(sandbox(), { models: [{ name: 'children', tests }, { name: 'parents' }] });
    const { results } = await check({ projectDir, strict: false, samples: 0, measureFailures: false });
    expect(results.map(({ status, failures, blind_spot }) => [status, failures ?? 0, blind_spot?.failures])).toEqual([
      ...PASSING.map(() => ['pass', 0, undefined]),
      ['fail', 2, undefined],
      ['pass', 0, 1],
      ['error', 0, undefined],
    ]);
  });

  it.runIf(engine.name === 'postgres')('need the catalog and one query', async () => {
    const projectDir = projectOf(sandbox(), { models: [{ name: 'children', tests: PASSING }, { name: 'parents' }] });
    expect((await check({ projectDir })).queries).toBe(2);
  });
});

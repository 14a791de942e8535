import { cpSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine, testEngines } from '../support/engines.js';

describe('anomaly checks', () => {
  // Day 0 is a Monday. On day 15 the south is gone and the north has a weekend's sales.
  const sales = Array.from({ length: 16 }, (_, day) => {
    const amount = (day % 7 >= 5 ? 400 : 1000) + (day % 3) * 10;
    return day === 15 ? `(15, 'north', 400)` : `(${day}, 'north', ${amount}), (${day}, 'south', ${amount})`;
  });
  const data = `create table sales (nth integer, region varchar(9), amount integer); insert into sales values ${sales}`;
  const where = "nth = {{ var('day') }}";
  const tests = [
    { anomaly: { name: 'total', measure: 'sum(amount)', where } },
    { anomaly: { name: 'by_region', measure: 'sum', column_name: 'amount', group_by_columns: 'region', where } },
    { anomaly: { name: 'only_up', measure: 'sum(amount)', direction: 'up', where } },
  ];
  const run = (sandbox, history, day, given = tests) =>
    check({
      projectDir: projectOf(sandbox, { models: [{ name: 'sales', tests: given }] }),
      history,
      vars: `day: ${day}`,
      asOf: new Date(Date.UTC(2024, 0, 1 + day, 6)),
    });
  const statusesOf = ({ results }) => [...new Set(results.map(({ status }) => status))].join();

  // One engine makes the first two weeks' history, and each goes on from a copy. Every run has a folder of another name.
  const first = useSandbox(postgresEngine, data);
  const fortnight = tempProject();
  const reports = [];
  beforeAll(async () => {
    for (let day = 0; day < 14; day++) reports.push(await run(first(), fortnight, day));
  });

  it('wait for history, and allow for the weekday', () => {
    expect(reports.map(statusesOf)).toEqual([...Array(7).fill('skipped'), ...Array(7).fill('pass')]);
    expect(reports[3]).toMatchObject({
      exit_code: 0,
      results: [{ message: expect.stringContaining('3 of the 7 earlier days') }, {}, {}],
    });
  });

  const runAfterFortnight = (given) => {
    const history = tempProject();
    cpSync(fortnight, history, { recursive: true });
    return run(first(), history, 15, given);
  };

  it('only warn with severity: warn', async () => {
    const report = await runAfterFortnight(tests.map(({ anomaly }) => ({ anomaly: { ...anomaly, severity: 'warn' } })));
    expect(report.results.map(({ status }) => status)).toEqual(['warn', 'warn', 'pass']);
    expect(report.exit_code).toBe(0);
  });

  it.each(['NaN', 'Infinity', '-Infinity'])('cannot judge a measure of %s', async (value) => {
    const measure = `sum(amount + cast('${value}' as float))`;
    const report = await runAfterFortnight(tests.map(({ anomaly }) => ({ anomaly: { ...anomaly, measure } })));
    expect(report.results.map(({ message }) => message)).toEqual(
      Array(3).fill(expect.stringContaining('not a finite number')),
    );
    expect(report.exit_code).toBe(2);
  });

  describe.each(testEngines)('on $name', (engine) => {
    const sandbox = useSandbox(engine, data);

    it('pass a usual day, and notice a drop and a vanished group', async () => {
      const history = tempProject();
      cpSync(fortnight, history, { recursive: true });
      expect(statusesOf(await run(sandbox(), history, 14))).toBe('pass');
      const [total, byRegion, onlyUp] = (await run(sandbox(), history, 15)).results;
      expect(total).toMatchObject({
        status: 'fail',
        found: '400',
        expected: expect.stringMatching(/1,\d{3} to 2,\d{3}$/),
      });
      expect(byRegion).toMatchObject({ status: 'fail', failures: 2, found: '1 of 1 group out of range, 1 vanished' });
      expect(byRegion.groups.map(({ group }) => Object.values(group)[0])).toEqual(['south', 'north']);
      expect(onlyUp.status).toBe('pass');
    });
  });
});

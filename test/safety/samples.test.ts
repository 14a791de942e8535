import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { consoleReport } from '../../src/report/formats/console.js';
import { githubAnnotations } from '../../src/report/formats/github.js';
import { htmlReport } from '../../src/report/formats/html/page.js';
import { junitReport } from '../../src/report/formats/junit.js';
import { markdownReport } from '../../src/report/formats/markdown.js';
import { metricsReport } from '../../src/report/formats/metrics.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { report, result } from '../report/reports.js';
import { serverEngines, testEngines } from '../support/engines.js';
import { freshName } from '../support/sandbox.js';

const FILLER = Array.from({ length: 110 }, (_, at) => `'text ${at}' as c${at}`).join(', ');
const wide = (name, amount) => `create table ${name} as select ${FILLER}, 'K-77' as code, ${amount} as amount;`;

describe.each(testEngines)('a sample of a wide table on $name', (engine) => {
  const sandbox = useSandbox(engine, `${wide('orders', -4711)} ${wide('copies', -4712)}`);

  it('shows the key and the failing value in every report', async () => {
    const tests = [
      { unique: { column_name: 'code' } },
      { accepted_range: { column_name: 'amount', min_value: 0 } },
      { expression_is_true: { expression: 'amount > 0' } },
      { relationships: { column_name: 'amount', to: "ref('copies')", field: 'amount' } },
      { equality: { compare_model: "ref('copies')" } },
    ];
    const files = { 'tests/free.sql': "select * from {{ ref('orders') }} where amount < 0" };
    const run = await check({
      projectDir: projectOf(sandbox(), { models: [{ name: 'orders', tests }, { name: 'copies' }] }, files),
    });
    const failed = run.results.filter(({ status }) => status === 'fail');
    expect(failed).toHaveLength(5);
    for (const one of failed) {
      const alone = { ...run, results: [one] };
      const texts = [20, 80, 140].map((width) => consoleReport(alone, { color: false, width }));
      for (const text of [
        ...texts,
        markdownReport(alone),
        junitReport(alone),
        htmlReport(alone),
        githubAnnotations(alone, '.'),
      ]) {
        expect(text, one.name).toMatch(/K-77.*-4711/);
      }
    }
  });
});

describe.each(serverEngines)('column grants on $name', (engine) => {
  const sandbox = useSandbox(
    engine,
    "create table staff (badge varchar(9), notes varchar(9), grade integer); insert into staff values ('B-7', 'x', null)",
  );

  it('leave the columns that the role may read', async () => {
    const [user, { schema, fields }] = [freshName(), sandbox()];
    const isPostgres = engine.name === 'postgres';
    const account = isPostgres ? user : `${user}@'${engine.server.host}'`;
    await sandbox().run(`create user ${account} ${isPostgres ? 'password' : 'identified by'} 'for-grants-1';
      ${isPostgres ? `grant usage on schema ${schema} to ${account};` : ''}
      grant select (badge, grade) on staff to ${account}`);
    try {
      const limited = { ...sandbox(), fields: { ...fields, user, password: 'for-grants-1' } };
      const spec = { models: [{ name: 'staff', tests: [{ not_null: { column_name: 'grade' } }] }] };
      for (const optimize of [true, false]) {
        const { results } = await check({ projectDir: projectOf(limited, spec), optimize });
        expect(results[0]).toMatchObject({ status: 'fail', sample_note: expect.stringContaining('may read') });
        expect(results[0].samples).toEqual([{ badge: 'B-7', grade: null }]);
      }
    } finally {
      await sandbox().run(`${isPostgres ? `drop owned by ${account};` : ''} drop user ${account}`);
    }
  });

  it.runIf(engine.name === 'postgres')('say why a sample could not be fetched', async () => {
    await sandbox().run('create view broken as select grade, notes::integer as n from staff');
    const spec = { models: [{ name: 'broken', tests: [{ not_null: { column_name: 'grade' } }] }] };
    const run = await check({ projectDir: projectOf(sandbox(), spec) });
    expect(run.results[0].status).toBe('fail');
    expect(consoleReport(run, { color: false, width: 80 })).toMatch(/samples +none, because .*invalid input syntax/);
  });
});

it.each(['a\u0085b', '\u202e\u00ad\u2028\x7f', '##[error]', '"\\\n', '\u{1fffe}\ud800'])(
  'the group label %j parses as JSON',
  (v) => {
    const text = metricsReport(report([result('a', { measurements: [{ group: { v }, value: 1 }] })]));
    expect(JSON.parse(JSON.parse(/group=("(?:[^"\\]|\\.)*")/.exec(text)[1]))).toEqual({ v });
  },
);

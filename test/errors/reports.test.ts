import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runDq } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { proxyTo, sandboxOf } from '../support/fixtures.js';
import { holds, model, projectOn } from '../support/server-project.js';

function statusesIn(cwd: string) {
  const { results } = JSON.parse(readFileSync(join(cwd, 'out', 'json'), 'utf8'));
  return results.map(({ status }: { status: string }) => status);
}

describe('what dq check reveals', () => {
  /** Everything that a run printed or wrote, in every format. */
  async function everythingFrom(cwd: string, args: string[], env = {}) {
    const formats = ['json', 'junit', 'markdown', 'html', 'run-results', 'metrics'];
    const reports = formats.flatMap((format) => [`--${format}`, `out/${format}`]);
    const { output } = await runDq(['check', '--debug', ...reports, ...args], { cwd, env });
    const files = readdirSync(join(cwd, 'out')).map((name) => readFileSync(join(cwd, 'out', name), 'utf8'));
    expect(files).toHaveLength(formats.length);
    return [output, ...files].join('\n');
  }

  test('no secret is shown, even where the data, the SQL or an error holds it', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    const { password } = postgresEngine.server;
    await sandbox.run(`create table a (x varchar(40)); insert into a values ('${password}'), ('token-of-the-api')`);
    const token = "{{ env_var('DBT_ENV_SECRET_TOKEN') }}";
    const checks = [holds('in_data', "x = ''"), holds('in_error', `${sandbox.open().dialect.quote(password)} = 1`)];
    const warehouse = { url: "{{ env_var('URL') }}", settings: { 'app.key': token } };
    const cwd = projectOn({ db: warehouse }, [model('a', ...checks)]);
    const all = await everythingFrom(cwd, [], { URL: sandbox.url, DBT_ENV_SECRET_TOKEN: 'token-of-the-api' });
    expect(statusesIn(cwd)).toEqual(['fail', 'error']);
    expect(all).toContain('*****');
    expect(all).not.toContain(password);
    expect(all).not.toContain('token-of-the-api');
  });

  test('--samples 0 shows no value, even where an error quotes one', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run("create table a (x varchar(40)); insert into a values ('ann@example.org'), ('ann@example.org')");
    const checks = [
      { unique: { column_name: 'x' } },
      { at_least_one: { column_name: 'nullif(x, x)', group_by_columns: ['x'] } },
      holds('in_error', 'cast(x as integer) = 1'),
    ];
    const cwd = projectOn({ db: sandbox.fields }, [model('a', ...checks)]);
    expect(await everythingFrom(cwd, [])).toContain('@example.org');
    expect(await everythingFrom(cwd, ['--samples', '0'])).not.toContain('@example.org');
    expect(statusesIn(cwd)).toEqual(['fail', 'fail', 'error']);
  });

  test('values are hidden by column and by check', async () => {
    const sandbox = await sandboxOf(postgresEngine);
    await sandbox.run(`create table a (email varchar(40), phone varchar(40), town varchar(40));
      insert into a values ('ann@example.org', 'tel-5550100', 'Utrecht'); create table b as select 'Leiden' as town`);
    const filled = "concat(email, phone, town) = ''";
    const cwd = projectOn({ db: sandbox.fields }, [
      {
        ...model('a', holds('some', filled, { hide_values: ['phone'] })),
        columns: [{ name: 'email', hide_values: true }],
      },
      model('b', holds('all', "town = ''", { hide_values: true })),
    ]);
    const all = await everythingFrom(cwd, []);
    expect(statusesIn(cwd)).toEqual(['fail', 'fail']);
    expect(all).toContain('Utrecht');
    expect(all).not.toMatch(/@example.org|5550100|Leiden/);
  });

  test('a report that cannot be written is refused before anything connects', async () => {
    const [sandbox, proxy] = [await sandboxOf(postgresEngine), await proxyTo(postgresEngine)];
    const cwd = projectOn({ db: { ...sandbox.fields, ...proxy.fields } }, [model('a', holds('one', 'x = 1'))]);
    const { code, output } = await runDq(['check', '--junit', 'dq.yml/report.xml'], { cwd });
    expect(output).toContain('report.xml');
    expect([code, proxy.accepted]).toEqual([2, 0]);
  });
});

import { describe, expect, test } from 'vitest';
import { diagnose } from '../../src/api/debug/diagnose.js';
import { runDq } from '../support/cli.js';
import { allEngines, postgresEngine } from '../support/engines.js';
import { accountOn, grantSelect, proxyTo, sandboxOf } from '../support/fixtures.js';
import { projectOn } from '../support/server-project.js';

const keyed = (name: string, ...more: object[]) => ({
  name,
  columns: [{ name: 'id', data_tests: ['not_null', ...more] }],
});

describe('dq debug', () => {
  test.for(allEngines)('distinguishes an existing table from a missing one, on $name', async (engine, context) => {
    const sandbox = await engine.createSandbox();
    context.onTestFinished(() => sandbox.drop());
    await sandbox.run('create table orders (id integer); create table customers (id integer)');
    const cwd = projectOn({ db: sandbox.fields }, [keyed('orders'), keyed('custmers')]);
    const probes = async (select?: string[]) =>
      (await diagnose({ projectDir: cwd, env: {}, select })).warehouses[0].probes;
    expect((await probes()).toSorted((a, b) => a.status.localeCompare(b.status))).toMatchObject([
      {
        status: 'missing',
        problem: {
          message: expect.stringMatching(/^custmers is missing/),
          hint: expect.stringMatching(/Did you mean "customers"/i),
        },
      },
      { status: 'readable', table: { label: 'orders' } },
    ]);
    expect(await probes(['orders'])).toMatchObject([{ status: 'readable' }]);
  });

  test('gives the cause for each warehouse, table and query', async () => {
    const account = await accountOn(postgresEngine);
    const [sandbox, dead] = [await sandboxOf(postgresEngine), await proxyTo(postgresEngine)];
    await dead.close();
    const tables = ['plain', 'hidden', 'part', 'guarded', 'parent'];
    await sandbox.run(tables.map((name) => `create table ${name} (id integer, more text)`).join(';'));
    await sandbox.run('alter table guarded enable row level security');
    await grantSelect(sandbox, account.user, 'plain', 'part (id)', 'guarded');
    const cwd = projectOn(
      {
        live: { ...sandbox.fields, ...account },
        dead: { ...sandbox.fields, ...dead.fields, retries: 0 },
        locked: { ...sandbox.fields, password: 'not-the-password' },
        unset: { url: "{{ env_var('NOT_SET') }}" },
      },
      [
        keyed('plain', { relationships: { to: "ref('parent')", field: 'id' } }),
        ...['hidden', 'part', 'guarded', 'absent'].map((name) => keyed(name)),
        { name: 'parent' },
      ],
      { 'tests/typo.sql': "select nope from {{ ref('plain') }}", 'tests/fine.sql': 'select 1 where false;' },
    );
    const { code, stdout, output } = await runDq(['debug', '--debug'], {
      cwd,
    });
    const sections = Object.fromEntries(stdout.split('\n\n').map((section) => [section.split(':')[0], section]));
    for (const line of [
      /OK +1 of 6 tables can be read/,
      /ERROR .*spec\.yml:\d+: absent is missing/,
      /OK +1 of 2 queries can be read/,
      /ERROR .* hidden is not readable: permission denied/,
      /ERROR .* parent is not readable/,
      /WARN .* part has columns that this account may not read/,
      /WARN .* guarded has row-level security/,
      /ERROR +tests.typo.sql.* typo cannot be queried: column "nope" does not exist/,
    ]) {
      expect(sections.live).toMatch(line);
    }
    expect(sections.dead).toMatch(/ERROR +Cannot connect to .*refused/);
    expect(sections.locked).toMatch(/ERROR +Cannot sign in/);
    expect(stdout).toMatch(/NOTE +The warehouse "unset".* was not tried: .*NOT_SET/);
    const chosen = await diagnose({ projectDir: cwd, env: {}, targets: ['dead'] });
    expect(chosen.warehouses.map(({ config }) => config.name)).toEqual(['dead']);
    expect(stdout).toContain('6 problems to fix.');
    expect(output).not.toMatch(new RegExp(`${account.password}|not-the-password`));
    expect(code).toBe(2);
  });

  test('tests a connection before any check is written', async () => {
    const cwd = projectOn({ db: (await sandboxOf(postgresEngine)).fields }, []);
    expect(await runDq(['debug'], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Connected\..*Ready for `dq check`\./s),
    });
  });
});

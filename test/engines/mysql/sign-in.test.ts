import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { check } from '../../../src/api/check.js';
import { tempProject } from '../../support/cli.js';
import { serverEngines } from '../../support/engines.js';
import { accountOn, sandboxOf } from '../../support/fixtures.js';

describe.each(serverEngines.filter(({ name }) => name === 'mysql'))('signing in to $name', (engine) => {
  // MySQL asks for the whole password only the first time, so each way has a new account.
  test.for(['socket', 'plain'])('a new account gets in by %s', async (way, { skip }) => {
    const account = await accountOn(engine);
    const sandbox = await sandboxOf(engine);
    const socket = String(await sandbox.select('select @@socket'));
    if (way === 'socket' && !existsSync(socket)) skip('The server is on another machine.');
    const route = way === 'socket' ? { unix_socket: socket } : { ssl_disabled: true };
    const warehouse = sandbox.openWith({ ...account, ...route, schema: null });
    expect((await warehouse.query('select 1')).rows).toEqual([['1']]);
  });

  test('a dbt profile reads sources before its schema exists, while dq.yml has the schema refused', async () => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run('create table orders (id int); insert into orders values (null)');
    const schema = `${sandbox.schema}_unbuilt`;
    const tables = [{ name: 'orders', columns: [{ name: 'id', data_tests: ['not_null'] }] }];
    const projectDir = tempProject({
      'dbt_project.yml': 'name: shop\nprofile: shop\n',
      'profiles.yml': JSON.stringify({ shop: { outputs: { dev: { ...sandbox.fields, schema } } } }),
      'models/sources.yml': JSON.stringify({ sources: [{ name: 'raw', schema: sandbox.schema, tables }] }),
    });
    const { results } = await check({ projectDir, profilesDir: projectDir });
    expect(results).toMatchObject([{ status: 'fail', failures: 1 }]);
    await expect(sandbox.openWith({ schema }).ready()).rejects.toMatchObject({ kind: 'login' });
  });
});

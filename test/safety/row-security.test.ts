import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { postgresEngine } from '../support/engines.js';
import { accountOn, grantSelect, sandboxOf } from '../support/fixtures.js';
import { holds, model, projectOn } from '../support/server-project.js';

test('the notice of row-level security is the same with and without the planner', async () => {
  const account = await accountOn(postgresEngine);
  const sandbox = await sandboxOf(postgresEngine);
  await sandbox.run(`create table guarded as select 0 as x; create table plain as select 1 as x;
    alter table guarded enable row level security`);
  for (const table of ['guarded', 'plain']) await grantSelect(sandbox, account.user, table);
  const models = [model('guarded', holds('hidden_row', 'x = 1')), model('plain', holds('seen_row', 'x = 1'))];
  const projectDir = projectOn({ db: { ...sandbox.fields, ...account } }, models);

  const planned = await check({ projectDir, env: {} });
  const plain = await check({ projectDir, env: {}, optimize: false });
  expect(planned.notices).toEqual([expect.stringContaining('Row-level security applies to guarded')]);
  expect(plain.notices).toEqual(planned.notices);
});

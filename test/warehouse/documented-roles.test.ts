import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { serverEngines } from '../support/engines.js';
import { sandboxOf } from '../support/fixtures.js';
import { freshName } from '../support/sandbox.js';

test.each(serverEngines)('the documented role on $name reads old and new tables, and cannot write', async (engine) => {
  const sandbox = await sandboxOf(engine);
  const { schema } = sandbox;
  const user = freshName('user');
  const page = readFileSync(new URL(`../../docs/${engine.name}.md`, import.meta.url), 'utf8');
  const script = (/least-privilege.*?```sql(.*?)```/s.exec(page)?.[1] ?? '')
    .replace(/\bdq\b/g, user)
    .replace('database shop', 'database postgres')
    .replace(/\b(analytics|shop)\b/g, schema)
    .replaceAll('builder', engine.server.user);
  await sandbox.run(`create table earlier (id integer primary key); ${script} create table later (id integer)`);
  onTestFinished(() => sandbox.run(`${engine.name === 'postgres' ? `drop owned by ${user};` : ''} drop user ${user}`));

  const warehouse = sandbox.openWith({ user, password: 'choose-a-password' }, { allowWrites: true });
  expect((await warehouse.query(`select count(*) from ${schema}.earlier, ${schema}.later`)).rows).toEqual([['0']]);
  expect(await warehouse.describe([{ schema, name: 'earlier' }])).toMatchObject([{ enforcedKeys: [['id']] }]);
  await expect(warehouse.write(`delete from ${schema}.later`)).rejects.toMatchObject({ kind: 'denied' });
});

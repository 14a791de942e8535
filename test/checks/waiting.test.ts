import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';
import { useSandbox } from './harness.js';

const SPEC = 'models: [{name: late, tests: [not_null: {column_name: id}]}]';
const WAIT = { waitSeconds: 50, pokeIntervalSeconds: 0.05 };

const sandbox = useSandbox(postgresEngine, 'create table late (id integer); insert into late values (1)');

it('finds a file that comes during the wait', async () => {
  const projectDir = tempProject({
    'dq.yml': 'warehouses: {drops: {type: duckdb, files: data}}',
    'checks/spec.yml': SPEC,
    'data/early.csv': 'id\n1\n',
  });
  const statuses = [];
  const report = await check({
    ...WAIT,
    projectDir,
    onResult: ({ status }) => statuses.push(status),
    log: () => writeFileSync(join(projectDir, 'data/late.csv'), 'id\n1\n'),
  });
  expect([statuses, report.exit_code]).toEqual([['error', 'pass'], 0]);
});

it('holds the hooks back until the server lets it in, and runs them once', async () => {
  const { schema, fields } = sandbox();
  const role = `${schema}_late`;
  await sandbox().run(`create role ${role} nologin password 'late-pass-1'; grant usage on schema ${schema} to ${role};
    grant select, insert on late to ${role}`);
  onTestFinished(() => sandbox().run(`drop owned by ${role}; drop role ${role}`));
  const settings = {
    warehouses: { main: { ...fields, user: role, password: 'late-pass-1' } },
    'on-run-start': `insert into ${schema}.late values (2)`,
  };
  let opened: Promise<void> | undefined;
  const report = await check({
    ...WAIT,
    projectDir: tempProject({ 'dq.yml': JSON.stringify(settings), 'checks/spec.yml': SPEC }),
    log() {
      opened ??= sandbox().run(`alter role ${role} login`);
    },
  });
  await opened;
  expect([report.errors, report.exit_code]).toEqual([[], 0]);
  expect((await sandbox().open().query(`select count(*) from ${schema}.late`)).rows).toEqual([['2']]);
});

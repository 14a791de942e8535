import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { gateWorkflow, monitorWorkflow } from '../../src/init/ci/github.js';
import { writeWorkflows } from '../../src/init/ci/write-workflows.js';
import { DQ_MAIN, runDq, tempProject } from '../support/cli.js';

const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd, stdio: 'pipe' });
const workflowsIn = (root) =>
  readdirSync(join(root, '.github/workflows')).map((name) =>
    readFileSync(join(root, '.github/workflows', name), 'utf8'),
  );

/** Runs the steps of workflows as a runner would, with no secret set, and a `gh` that logs its calls. */
function runner(root) {
  const temp = tempProject({
    'bin/dq': `#!/bin/sh\nexec '${process.execPath}' '${DQ_MAIN}' "$@"`,
    'bin/gh': '#!/bin/sh\necho "$*" >> "$RUNNER_TEMP/calls"\n[ "$2" != --paginate ] || echo "$COMMENT_ID"',
  });
  for (const name of ['dq', 'gh']) chmodSync(join(temp, 'bin', name), 0o755);
  const run = (job, name, more = {}) => {
    const step = job.steps.find((each) => each.name === name);
    const own = Object.entries(step.env ?? {}).map(([key, value]) => [key, value.replace(/\$\{\{.*\}\}/, '')]);
    const runnerEnv = { PATH: `${temp}/bin:${process.env.PATH}`, RUNNER_TEMP: temp, GITHUB_BASE_REF: 'trunk' };
    const env = { ...runnerEnv, ...Object.fromEntries(own), ...more };
    return spawnSync('bash', ['-e', '-c', step.run], {
      cwd: join(root, step['working-directory'] ?? ''),
      env,
      encoding: 'utf8',
    });
  };
  return { temp, run, read: (name) => readFileSync(join(temp, name), 'utf8') };
}

test('the recipes are the workflows of a sample project', async () => {
  const npm = { folder: '.', hasLockFile: true };
  const sample = { folder: '.', defaultBranch: 'main', npm, variables: ['DATABASE_URL'], alertVariables: [] };
  await expect(gateWorkflow(sample)).toMatchFileSnapshot('../../examples/ci/github-gate.yml');
  await expect(monitorWorkflow(sample)).toMatchFileSnapshot('../../examples/ci/github-monitor.yml');
});

test("a drafted project in a subfolder passes its workflows' commands, which block only new failures", async () => {
  const rows = Array.from({ length: 60 }, (_, at) => `${at + 1}\n`).join('');
  const root = tempProject({ 'data quality/data/orders.csv': `id\n${rows}` });
  const orders = join(root, 'data quality/data/orders.csv');
  git(root, 'init', '-b', 'trunk');
  const args = ['init', '--ci', 'github', '--project-dir', 'data quality'];
  expect(await runDq([...args, '--files', 'data quality/data'], { cwd: root })).toMatchObject({ code: 0 });
  const [gate, monitor] = workflowsIn(root).map((text) => load(text));
  expect(gate.on.push.branches).toEqual(['trunk']);
  const { temp, run, read } = runner(root);
  expect(run(monitor.jobs.monitor, 'Check the data').status).toBe(0);

  writeFileSync(orders, `id\n${rows}1\n`);
  git(root, 'add', '.');
  git(root, 'commit', '-m', 'A duplicate');
  git(root, 'update-ref', 'refs/remotes/origin/trunk', 'HEAD');
  expect(run(gate.jobs.baseline, 'Check the data').status).toBe(1);
  // What each job's cache keeps is what its command wrote.
  for (const { steps } of [gate.jobs.baseline, monitor.jobs.monitor]) {
    const { path } = steps.find(({ uses }) => uses?.includes('cache/save')).with;
    expect(existsSync(path.replace(/\$\{\{.*\}\}/, temp))).toBe(true);
  }

  writeFileSync(orders, `id\n${rows}1\n61\n`);
  expect(run(gate.jobs.gate, 'Check the data')).toMatchObject({ status: 0, stdout: expect.stringContaining('KNOWN') });
  writeFileSync(orders, `id\n${rows}1\n2\n`);
  expect(run(gate.jobs.gate, 'Check the data').status).toBe(1);
  for (const id of ['', '55'])
    run(gate.jobs.gate, 'Comment on the pull request', { GITHUB_REPOSITORY: 'o/r', PR: '7', COMMENT_ID: id });
  expect(read('comment.md')).toMatch(/^<!-- dq-gate-data-quality -->\n.*unique_orders_id/s);
  expect(read('calls').match(/--silent.*/g)).toEqual([
    '--silent repos/o/r/issues/7/comments --field body=@comment.md',
    '--silent --method PATCH repos/o/r/issues/comments/55 --field body=@comment.md',
  ]);
  expect(run(gate.jobs.gate, 'Install dq').stderr).toContain('Set this repository variable');
});

test('an existing project gets secrets by name, and no new spec; only --force replaces a workflow', async () => {
  const root = tempProject({
    'package.json': '{"devDependencies": {"dq": "file:dq.tgz"}}',
    'dq.yml': [
      `warehouses: {main: {type: duckdb, threads: "{{ env_var('THREADS', '2') }}"}} `,
      `# was env_var('OLD')`,
      'alerts:',
      `  default: {slack: "{{ env_var('HOOK') }}"}`,
    ].join('\n'),
    'tests/one.sql': `select 1 where '{{ env_var("REGION") }}' <> 'secret-value' or '{{ env_var("GITHUB_SHA", "") }}' = 'x'`,
  });
  git(root, 'init');
  const { code, stdout } = await runDq(['init', '--ci', 'github'], { cwd: root, env: { REGION: 'secret-value' } });
  expect([code, existsSync(join(root, 'checks'))]).toEqual([0, false]);
  expect(stdout).toContain('REGION, THREADS, HOOK.');
  const texts = workflowsIn(root);
  expect(texts.join()).not.toContain('secret-value');
  expect(texts.map((text) => [...new Set(text.match(/(?<=secrets\.)(?!DQ_)\w+/g))])).toEqual([
    ['REGION', 'THREADS'],
    ['REGION', 'THREADS', 'HOOK'],
  ]);
  const { jobs } = load(texts[0]);
  const { run } = runner(root);
  expect(run(jobs.baseline, 'Check the data', { REGION: 'secret-value' }).status).toBe(0);
  expect(run(jobs.baseline, 'Check the data')).toMatchObject({ status: 2, stdout: expect.stringContaining('REGION') });
  expect(run(jobs.gate, 'Stop for a fork').status).toBe(2);

  writeFileSync(join(root, '.github/workflows/dq-monitor.yml'), 'edited');
  await expect(writeWorkflows(root)).rejects.toThrow('exists already');
  expect(workflowsIn(root)[1]).toBe('edited');
  await writeWorkflows(root, true);
  expect(workflowsIn(root)).toEqual(texts);
  await expect(writeWorkflows(tempProject())).rejects.toMatchObject({ code: 'project_not_found' });
});

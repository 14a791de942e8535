import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import yargs from 'yargs';
import { reportFlags } from '../../src/cli/report-flags.js';
import { prepareReports, writeReports, writesToStdout } from '../../src/report/files.js';
import { writeFileAtomic } from '../../src/support/atomic-file.js';
import { report, shopReport, temporaryFolder } from './reports.js';

const read = (file) => fs.readFileSync(file, 'utf8');
const unix = process.platform !== 'win32';

test.each([
  ['a run', shopReport()],
  ['a run that could not start', report([], { errors: [{ message: 'No project.' }] })],
])('every flag writes its file for %s, in folders made beforehand', async (_, run) => {
  const folder = join(temporaryFolder(), 'a', 'b');
  const names = Object.keys(reportFlags);
  const paths = yargs(names.flatMap((name) => [`--${name}`, 'overridden', `--${name}`, join(folder, name)]))
    .options(reportFlags)
    .parseSync();
  await prepareReports(paths);
  expect(fs.readdirSync(folder)).toEqual([]);
  expect(await writeReports(run, paths)).toEqual([]);
  expect(fs.readdirSync(folder).sort()).toEqual(names.sort());
  expect(JSON.parse(read(join(folder, 'json')))).toEqual(run);
});

test('every path that cannot be written is refused at once', async () => {
  const folder = temporaryFolder();
  fs.writeFileSync(join(folder, 'file'), '');
  const paths = { json: folder, junit: join(folder, 'file', 'x'), markdown: '', html: `${folder}/new/` };
  const error = await prepareReports(paths).catch((thrown) => thrown);
  expect(error.problems.map(({ message }) => message.replace(/ to .*:/, ':'))).toEqual([
    'Cannot write the --json report: it is a folder.',
    'Cannot write the --junit report: a part of the path is a file, not a folder.',
    'Cannot write the --markdown report: the path is empty.',
    'Cannot write the --html report: it names a folder.',
  ]);
});

test.runIf(unix)('two formats on one file are refused, however it is spelt', async () => {
  const folder = temporaryFolder();
  fs.symlinkSync(folder, join(folder, 'link'));
  await expect(prepareReports({ json: join(folder, 'r'), junit: join(folder, 'link', 'r') })).rejects.toThrow(
    '--json and --junit both write to',
  );
  await expect(prepareReports({ json: '-', html: '/dev/stdout' })).rejects.toThrow('both write');
  await expect(prepareReports({ json: '/dev/null', html: '/dev/null' })).resolves.toBeUndefined();
});

test('a report that fails does not stop the others', async () => {
  const folder = temporaryFolder();
  const problems = await writeReports(shopReport(), { json: folder, junit: join(folder, 'j.xml') });
  expect(problems).toEqual([{ code: 'file_unwritable', message: expect.stringContaining('--json') }]);
  expect(fs.readdirSync(folder)).toEqual(['j.xml']);
});

test.runIf(unix)('a file is replaced whole, behind its link and with its permissions', async () => {
  const folder = temporaryFolder();
  const [file, link] = [join(folder, 'file'), join(folder, 'link')];
  fs.writeFileSync(file, 'old', { mode: 0o600 });
  fs.symlinkSync('file', link);
  const reader = fs.openSync(file, 'r');
  await writeFileAtomic(link, 'new');
  expect([read(reader), read(file)]).toEqual(['old', 'new']);
  fs.closeSync(reader);
  expect(fs.lstatSync(link).isSymbolicLink()).toBe(true);
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
});

test.runIf(unix)('a named pipe is written to, not replaced', async () => {
  const pipe = join(temporaryFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  await prepareReports({ json: pipe });
  const [text] = await Promise.all([readFile(pipe, 'utf8'), writeFileAtomic(pipe, 'through')]);
  expect(text).toBe('through');
  expect(fs.statSync(pipe).isFIFO()).toBe(true);
});

test.runIf(unix)(
  '/dev/stdout works as a pipe and as a file that is appended to',
  async () => {
    const module = new URL('../../src/support/atomic-file.ts', import.meta.url);
    const script = `const { writeFileAtomic } = await import('${module}'); await writeFileAtomic('/dev/stdout', 'x'.repeat(3e5)); process.exit();`;
    const run = (stdout) =>
      spawnSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script], {
        stdio: ['ignore', stdout, 'inherit'],
      });
    expect(run('pipe').stdout).toHaveLength(3e5);

    const log = join(temporaryFolder(), 'log');
    fs.writeFileSync(log, 'before ');
    const descriptor = fs.openSync(log, 'a');
    run(descriptor);
    fs.closeSync(descriptor);
    expect(read(log)).toHaveLength(3e5 + 7);
    expect([await writesToStdout({ json: '/dev/stdout' }), await writesToStdout({ json: log })]).toEqual([true, false]);
  },
  30_000,
);

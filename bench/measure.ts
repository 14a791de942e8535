import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { RunReport } from '../src/results/run-report.js';

export const DQ = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
export const SCRATCH = mkdtempSync(join(tmpdir(), 'dq-bench-'));
process.once('exit', () => rmSync(SCRATCH, { recursive: true, force: true }));

export interface BenchOptions {
  readonly scale: number;
  readonly runs: number;
}

/** Medians over the runs of one command. */
export interface Timing {
  readonly seconds: number;
  readonly megabytes: number;
}

export interface CheckTiming extends Timing {
  readonly report: RunReport;
}

export function writeFiles(name: string, files: Record<string, string>): string {
  const dir = join(SCRATCH, name);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  }
  return dir;
}

const PEAK_FILE = join(SCRATCH, 'peak');
const PEAK_HOOK = join(
  writeFiles('hook', {
    'peak.cjs': `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(PEAK_FILE)}, String(process.resourceUsage().maxRSS)))`,
  }),
  'peak.cjs',
);

async function timeNode(args: readonly string[]): Promise<Timing> {
  const started = performance.now();
  await once(spawn(process.execPath, ['--require', PEAK_HOOK, ...args], { stdio: 'ignore' }), 'close');
  return { seconds: (performance.now() - started) / 1000, megabytes: Number(readFileSync(PEAK_FILE, 'utf8')) / 1024 };
}

/** Times whole Node processes in turn, so that noise falls on all alike. One untimed run warms the caches. */
export async function alternate(commands: readonly (readonly string[])[], runs: number): Promise<Timing[]> {
  const timings = commands.map((): Timing[] => []);
  await timeNode(commands[0]);
  for (let round = 0; round < runs; round++) {
    for (const [at, args] of commands.entries()) timings[at].push(await timeNode(args));
  }
  return timings.map((all) => ({
    seconds: median(all.map(({ seconds }) => seconds)),
    megabytes: median(all.map(({ megabytes }) => megabytes)),
  }));
}

/** As `alternate`, for `dq check` with each set of flags. A run that leaves anything unjudged is no result. */
export async function alternateChecks(flagSets: readonly (readonly string[])[], runs: number): Promise<CheckTiming[]> {
  const files = flagSets.map((_, at) => join(SCRATCH, `report-${at}.json`));
  for (const file of files) rmSync(file, { force: true });
  const timings = await alternate(
    flagSets.map((flags, at) => [DQ, 'check', ...flags, '--json', files[at]]),
    runs,
  );
  return timings.map((timing, at) => ({ ...timing, report: readReport(files[at]) }));
}

export function readReport(file: string): RunReport {
  const report: RunReport = JSON.parse(readFileSync(file, 'utf8'));
  if (report.exit_code <= 1) return report;
  const cause = report.errors[0] ?? report.results.find(({ status }) => status === 'error');
  throw new Error(`dq could not judge everything: ${cause?.message}`);
}

export type Verdicts = Record<string, { status: string; failures?: number | null }>;

export function verdictsOf({ results }: RunReport): Verdicts {
  return Object.fromEntries(results.map(({ name, status, failures }) => [name, { status, failures }]));
}

export function requireVerdicts(report: RunReport, expected: Verdicts): void {
  const found = verdictsOf(report);
  const wrong = Object.keys({ ...found, ...expected }).filter((name) => {
    const { status, failures = found[name]?.failures } = expected[name] ?? {};
    return found[name]?.status !== status || found[name]?.failures !== failures;
  });
  if (wrong.length > 0) throw new Error(`Wrong verdicts: ${wrong.join(', ')}`);
}

export function printRow(work: string, figures: string): void {
  console.log(`| ${work} | ${figures} |`);
}

export function seconds(timing: Timing): string {
  return `${timing.seconds.toFixed(2)} s`;
}

export function times(ratio: number): string {
  return `${ratio.toFixed(2)}×`;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.ceil((sorted.length - 1) / 2)]) / 2;
}

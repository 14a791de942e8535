import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inject } from 'vitest';

export const DQ_MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export interface DqOptions {
  readonly cwd?: string;
  /** Added to an environment that has no CI, colour, dbt or database variables. */
  readonly env?: NodeJS.ProcessEnv;
}

export interface DqOutcome {
  /** Null when a signal ended the process. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
  /** Both, in the order they came. */
  readonly output: string;
}

/** Runs the built `dq` to its end. */
export function runDq(args: readonly string[], options: DqOptions = {}): Promise<DqOutcome> {
  return spawnDq(args, options).done;
}

/** Starts the built `dq`, for tests that send it a signal or act while it runs. */
export function spawnDq(
  args: readonly string[],
  { cwd, env }: DqOptions = {},
): { readonly child: ChildProcess; readonly done: Promise<DqOutcome> } {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(CI$|GITHUB_|GITLAB_|DBT_|DQ_|PG|FORCE_COLOR$|NO_COLOR$)/.test(name),
  );
  const child = spawn(process.execPath, [DQ_MAIN, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const heard = { stdout: '', stderr: '', output: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      heard[name] += text;
      heard.output += text;
    });
  }
  const done = new Promise<DqOutcome>((resolve, reject) => {
    child.once('error', reject).once('close', (code) => resolve({ code, ...heard }));
  });
  return { child, done };
}

/** A new folder that holds these files, by relative path. It is deleted when the test run ends. */
export function tempProject(files: Readonly<Record<string, string | Uint8Array>> = {}): string {
  const dir = realpathSync(mkdtempSync(join(inject('scratchDir'), 'project-')));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  return dir;
}

/** What `dq test`, `dq source freshness` and `dq retry` add to a run: dbt's output settings, and its artifact. */
import { join } from 'node:path';
import { type DbtFlags, type DbtInvocation, openDbtInvocation } from '../../project/index.js';
import { writeArtifact } from '../../report/index.js';
import type { Problem } from '../../support/index.js';
import type { CheckArguments } from '../check-flags.js';
import { projectOptionsFromFlags } from '../flag-options.js';
import { createTextPrinter, LOG_LEVELS, type RunPrinter } from '../run-printer.js';
import { createJsonPrinter } from './json-log.js';

/** Finds the project and reads dbt's settings for the dbt command `which`. */
export function openInvocation(args: CheckArguments, which: string): Promise<DbtInvocation> {
  return openDbtInvocation(projectOptionsFromFlags(args, { paths: args.paths, dialect: undefined }, which));
}

export function createDbtPrinter(out: NodeJS.WriteStream, flags: DbtFlags, rows: number | undefined): RunPrinter {
  const written = LOG_LEVELS.find((level) => level === flags.text('log_level')) ?? 'info';
  const level = flags.boolean('quiet') && written !== 'none' ? 'error' : written;
  if (flags.text('log_format') === 'json') return createJsonPrinter(out, level);
  return createTextPrinter(out, { rows, level, color: flags.boolean('use_colors') });
}

/** Writes the artifact `name` to the target folder, or to `path`, unless `--no-write-json` is set. */
export async function writeDbtArtifact(
  { flags, targetDir }: DbtInvocation,
  { name, path }: { readonly name: string; readonly path?: string },
  render: () => string,
): Promise<Problem[]> {
  const file = path ?? (targetDir && join(targetDir, name));
  return file === undefined || flags.boolean('write_json') === false
    ? []
    : writeArtifact(file, render(), path !== undefined);
}

import { inspect } from 'node:util';
import { formatProblem } from '../report/formats/console.js';
import { safeOutput, useColor } from '../report/terminal.js';
import { problemsOf } from '../support/errors.js';
import { redact } from '../support/secrets.js';

/** Prints a line of a command's answer, with secrets masked and nothing in it that a terminal would obey. */
export function print(text: string): void {
  process.stdout.write(`${safeOutput(redact(text))}\n`);
}

/** As `print`, for what is not the answer: logs, notices, traces. */
export function printAside(text: string): void {
  process.stderr.write(`${safeOutput(redact(text))}\n`);
}

export function printError(error: unknown, withTrace = false): void {
  const color = useColor(process.stderr);
  for (const problem of problemsOf(error)) process.stderr.write(`${formatProblem(problem, { color })}\n`);
  // The stack alone: a driver's error object may hold its settings.
  if (withTrace) printAside(error instanceof Error ? (error.stack ?? '') : inspect(error));
}

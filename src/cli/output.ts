/** Prints to standard output and standard error, with secrets masked and terminal control codes escaped. */
import { inspect } from 'node:util';
import { formatProblem, safeOutput, useColor } from '../report/index.js';
import { problemsOf, redact } from '../support/index.js';

/** Prints a line of the command's result to standard output. */
export function print(text: string): void {
  process.stdout.write(`${safeOutput(redact(text))}\n`);
}

/** Prints a log line, a notice or a trace to standard error. */
export function printAside(text: string): void {
  process.stderr.write(`${safeOutput(redact(text))}\n`);
}

export function printError(error: unknown, withTrace = false): void {
  const color = useColor(process.stderr);
  for (const problem of problemsOf(error)) process.stderr.write(`${formatProblem(problem, { color })}\n`);
  // Only the stack is printed, because a driver's error object may hold its connection settings.
  if (withTrace) printAside(error instanceof Error ? (error.stack ?? '') : inspect(error));
}

/** dq's exit codes, and the abort reason that carries one when a run is stopped early. */
import type { ErrorCode } from '../support/index.js';
import type { RunError, Status } from './run-report.js';

/** Why a run ended early. Pass one as the reason of an `AbortSignal` to choose the exit code. */
export class RunAbortedError extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
    readonly code: ErrorCode = 'cancelled',
  ) {
    super(message);
  }
}

/** The last three are 128 plus the number of the signal that stopped the run: SIGHUP, SIGINT and SIGTERM. */
export const EXIT = { passed: 0, failed: 1, notJudged: 2, hungUp: 129, interrupted: 130, terminated: 143 } as const;

/** The exit code of a run that was not stopped early. An error takes precedence over a failure. */
export function exitCodeOf(run: { errors: readonly RunError[]; results: readonly { status: Status }[] }): number {
  if (run.errors.length > 0 || run.results.some(({ status }) => status === 'error')) return EXIT.notJudged;
  return run.results.some(({ status }) => status === 'fail') ? EXIT.failed : EXIT.passed;
}

/** Why the signal was aborted, if it was. A reason of any other type counts as an interruption. */
export function abortReasonOf(signal: AbortSignal): RunAbortedError | undefined {
  if (!signal.aborted) return undefined;
  return signal.reason instanceof RunAbortedError
    ? signal.reason
    : new RunAbortedError('The run was interrupted.', EXIT.interrupted);
}

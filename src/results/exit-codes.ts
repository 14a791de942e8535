import type { ErrorCode } from '../support/error-codes.js';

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

export const EXIT = { passed: 0, failed: 1, notJudged: 2, hungUp: 129, interrupted: 130, terminated: 143 } as const;

export function abortReasonOf(signal: AbortSignal): RunAbortedError | undefined {
  if (!signal.aborted) return undefined;
  return signal.reason instanceof RunAbortedError
    ? signal.reason
    : new RunAbortedError('The run was interrupted.', EXIT.interrupted);
}

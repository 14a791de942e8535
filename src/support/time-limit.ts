/**
 * Enforces the time limit of a run (`--timeout`). No timer can fire during synchronous work such as templates, parsing
 * and regular expressions, so that work calls `throwIfTimeIsUp` as it goes.
 */
import { AsyncLocalStorage } from 'node:async_hooks';

interface TimeLimit {
  /** On the clock of `performance.now()`. */
  readonly endsAt: number;
  readonly controller: AbortController;
  readonly reason: Error;
}

const currentLimit = new AsyncLocalStorage<TimeLimit>();

/** Runs `work` with a signal that aborts with `reason` after `seconds`. Without `seconds`, it never does. */
export async function withTimeLimit<Result>(
  seconds: number | undefined,
  reason: Error,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  if (!seconds) return work(controller.signal);
  const timer = setTimeout(() => controller.abort(reason), seconds * 1000);
  const limit: TimeLimit = { endsAt: performance.now() + seconds * 1000, controller, reason };
  try {
    return await currentLimit.run(limit, work, controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** The time until the current limit, or Infinity outside `withTimeLimit`. */
export function millisecondsLeft(): number {
  const limit = currentLimit.getStore();
  return limit ? limit.endsAt - performance.now() : Number.POSITIVE_INFINITY;
}

/** Once the time is up, aborts the run's signal and throws its reason. */
export function throwIfTimeIsUp(): void {
  const limit = currentLimit.getStore();
  if (!limit || performance.now() < limit.endsAt) return;
  limit.controller.abort(limit.reason);
  throw limit.reason;
}

/** Waits for `work`, but rejects with the signal's reason if it is still going `graceMs` after the signal aborts. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal, graceMs = 0): Promise<Result> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const startGracePeriod = (): void => {
      timer = setTimeout(() => reject(signal.reason), graceMs);
    };
    if (signal.aborted) startGracePeriod();
    else signal.addEventListener('abort', startGracePeriod, { once: true });
    work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', startGracePeriod);
    });
  });
}

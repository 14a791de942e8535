/**
 * The time limit of a run, for work that never returns to the event loop, where no timer can fire: templates, parsing
 * and regular expressions. Such work asks here as it goes.
 */
import { AsyncLocalStorage } from 'node:async_hooks';

interface TimeLimit {
  /** On the clock of `performance.now()`. */
  readonly endsAt: number;
  readonly controller: AbortController;
  readonly reason: Error;
}

const current = new AsyncLocalStorage<TimeLimit>();

/** Runs `work` with a signal that aborts with `reason` after `seconds`. Without `seconds`, it never does. */
export async function withTimeLimit<Result>(
  seconds: number | undefined,
  reason: Error,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  if (!seconds) return work(controller.signal);
  const timer = setTimeout(() => controller.abort(reason), seconds * 1000);
  try {
    return await current.run(
      { endsAt: performance.now() + seconds * 1000, controller, reason },
      work,
      controller.signal,
    );
  } finally {
    clearTimeout(timer);
  }
}

/** Infinity outside a time limit. */
export function millisecondsLeft(): number {
  const limit = current.getStore();
  return limit ? limit.endsAt - performance.now() : Number.POSITIVE_INFINITY;
}

/** Once the time is up, aborts the run's signal and throws its reason. */
export function throwIfTimeIsUp(): void {
  const limit = current.getStore();
  if (!limit || performance.now() < limit.endsAt) return;
  limit.controller.abort(limit.reason);
  throw limit.reason;
}

/** Waits for `work`, but rejects with the signal's reason if it is still going `graceMs` after the signal aborts. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal, graceMs = 0): Promise<Result> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      timer = setTimeout(() => reject(signal.reason), graceMs);
    };
    if (signal.aborted) giveUp();
    else signal.addEventListener('abort', giveUp, { once: true });
    work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
    });
  });
}

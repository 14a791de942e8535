/** Timeouts and cancellation for asynchronous calls to a warehouse. */
import { setMaxListeners } from 'node:events';
import { WarehouseError } from './errors.js';

/** Node fires a timer at once when its delay does not fit in 32 bits; servers refuse such a timeout too. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Converts a timeout to whole milliseconds, capped at what timers and servers accept. */
export function toMilliseconds(seconds: number): number {
  return Math.min(Math.ceil(seconds * 1000), MAX_DELAY_MS);
}

/** The error of a statement that dq cancelled. */
export function cancelledError(): WarehouseError {
  return new WarehouseError('cancelled', 'The statement was cancelled.');
}

/**
 * Runs `work` with a signal that aborts when `parent` does, or after `seconds` (never, if 0 or undefined). If `work`
 * fails after the time is up, the call rejects with `timeoutError()`.
 */
export async function withDeadline<Result>(
  parent: AbortSignal,
  seconds: number | undefined,
  timeoutError: () => WarehouseError,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  if (parent.aborted) throw cancelledError();
  const controller = new AbortController();
  // One piece of work may be many requests at once, such as describing each table on BigQuery.
  setMaxListeners(0, controller.signal);
  const cancel = (): void => controller.abort(cancelledError());
  parent.addEventListener('abort', cancel);
  const timer = seconds ? setTimeout(() => controller.abort(timeoutError()), toMilliseconds(seconds)) : undefined;
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    clearTimeout(timer);
    parent.removeEventListener('abort', cancel);
  }
}

/** Settles as `work` does, unless `signal` aborts first. Then it waits for `stop`, and rejects as cancelled. */
export function abortable<Result>(
  work: Promise<Result>,
  signal: AbortSignal,
  stop: () => Promise<void> | void,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = async (): Promise<void> => {
      try {
        await stop();
      } catch {
        // The call is cancelled whether or not stopping succeeds.
      }
      reject(cancelledError());
    };
    void Promise.allSettled([work]).then(([outcome]) => {
      if (signal.aborted) return;
      signal.removeEventListener('abort', abort);
      if (outcome.status === 'fulfilled') resolve(outcome.value);
      else reject(outcome.reason);
    });
    if (signal.aborted) void abort();
    else signal.addEventListener('abort', abort, { once: true });
  });
}

/** Whether `work` settles, either way, within `milliseconds`. */
export async function settlesWithin(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, milliseconds, false);
  });
  const settled = await Promise.race([Promise.allSettled([work]).then(() => true), timeout]);
  clearTimeout(timer);
  return settled;
}

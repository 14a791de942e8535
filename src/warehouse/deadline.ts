import { WarehouseError } from './errors.js';

/** Node fires a timer at once when its delay does not fit in 32 bits; servers refuse such a timeout too. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

export function toMilliseconds(seconds: number): number {
  return Math.min(Math.ceil(seconds * 1000), LONGEST_DELAY_MS);
}

export function cancelled(): WarehouseError {
  return new WarehouseError('cancelled', 'The statement was cancelled.');
}

/** Runs `work` with a signal that aborts with `parent`, or after `seconds`. A failure after that is `late()`. */
export async function withDeadline<Result>(
  parent: AbortSignal,
  seconds: number | undefined,
  late: () => WarehouseError,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  if (parent.aborted) throw cancelled();
  const controller = new AbortController();
  const cancel = (): void => controller.abort(cancelled());
  parent.addEventListener('abort', cancel);
  const timer = seconds ? setTimeout(() => controller.abort(late()), toMilliseconds(seconds)) : undefined;
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    clearTimeout(timer);
    parent.removeEventListener('abort', cancel);
  }
}

/** Settles as `work` does, unless `signal` aborts first: then `stop` runs to its end, and the call rejects. */
export function stoppable<Result>(
  work: Promise<Result>,
  signal: AbortSignal,
  stop: () => Promise<void> | void,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = async (): Promise<void> => {
      await Promise.allSettled([(async () => stop())()]);
      reject(cancelled());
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
  const late = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, milliseconds, false);
  });
  const settled = await Promise.race([Promise.allSettled([work]).then(() => true), late]);
  clearTimeout(timer);
  return settled;
}

/**
 * Limits how many DuckDB calls run at once in the whole process, and shares the threads fairly among the open
 * databases.
 */

/**
 * Each call into DuckDB holds one thread of Node's pool until it returns. One thread is left free, for files and
 * for the name look-ups of other warehouses.
 */
export const MAX_CONCURRENT_STATEMENTS = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);

const openLimiters = new Set<ThreadLimiter>();
/** The function that starts each waiting call, in order of arrival, with the limiter that it belongs to. */
const waiting = new Map<() => void, ThreadLimiter>();
let totalRunning = 0;

/** One database's share of the threads. One is reserved for each idle database, so that a slow one blocks no other. */
export class ThreadLimiter {
  private running = 0;

  constructor() {
    openLimiters.add(this);
  }

  /** Runs `call` once a thread is free. */
  async run<Result>(signal: AbortSignal, call: () => Promise<Result>): Promise<Result> {
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      const start = (): void => {
        signal.removeEventListener('abort', leave);
        resolve();
      };
      const leave = (): void => {
        waiting.delete(start);
        reject(signal.reason);
      };
      signal.addEventListener('abort', leave, { once: true });
      waiting.set(start, this);
      ThreadLimiter.dispatch();
    });
    try {
      signal.throwIfAborted();
      return await call();
    } finally {
      this.running--;
      totalRunning--;
      ThreadLimiter.dispatch();
    }
  }

  close(): void {
    openLimiters.delete(this);
    ThreadLimiter.dispatch();
  }

  /** Starts waiting calls in order of arrival. A database with a call running may not take an idle one's thread. */
  private static dispatch(): void {
    for (const [start, limiter] of waiting) {
      if (totalRunning >= MAX_CONCURRENT_STATEMENTS) return;
      const reserved = limiter.running === 0 ? 0 : [...openLimiters].filter((other) => other.running === 0).length;
      if (totalRunning + reserved >= MAX_CONCURRENT_STATEMENTS) continue;
      waiting.delete(start);
      limiter.running++;
      totalRunning++;
      start();
    }
  }
}

/**
 * Each call into DuckDB holds one thread of Node's pool until it returns. One thread is left free, for files and
 * for the name look-ups of other warehouses.
 */
export const MOST_STATEMENTS = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);

const sharers = new Set<ThreadLimiter>();
/** In the order they came. */
const waiting = new Map<() => void, ThreadLimiter>();
let running = 0;

/** One database's share of the threads. A thread is kept for each idle database, so that a slow one holds up no other. */
export class ThreadLimiter {
  private running = 0;

  constructor() {
    sharers.add(this);
  }

  /** Runs `call` once a thread is free. */
  async take<Result>(signal: AbortSignal, call: () => Promise<Result>): Promise<Result> {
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
      running--;
      ThreadLimiter.dispatch();
    }
  }

  close(): void {
    sharers.delete(this);
    ThreadLimiter.dispatch();
  }

  private static dispatch(): void {
    for (const [start, turns] of waiting) {
      if (running >= MOST_STATEMENTS) return;
      const kept = turns.running === 0 ? 0 : [...sharers].filter((other) => other.running === 0).length;
      if (running + kept >= MOST_STATEMENTS) continue;
      waiting.delete(start);
      turns.running++;
      running++;
      start();
    }
  }
}

/**
 * Each call into DuckDB holds one thread of Node's pool until it returns. One thread is left free, for files and
 * for the name look-ups of other warehouses.
 */
export const MOST_STATEMENTS = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);

const sharers = new Set<Turns>();
/** In the order they came. */
const waiting = new Map<() => void, Turns>();
let running = 0;

/** One database's share of the threads. A thread is kept for each idle database, so that a slow one holds up no other. */
export class Turns {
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
      Turns.dispatch();
    });
    try {
      signal.throwIfAborted();
      return await call();
    } finally {
      this.running--;
      running--;
      Turns.dispatch();
    }
  }

  close(): void {
    sharers.delete(this);
    Turns.dispatch();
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

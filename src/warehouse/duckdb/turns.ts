/**
 * Each call into DuckDB holds one thread of Node's pool until it returns. One thread is left free, for files and
 * for the name look-ups of other warehouses.
 */
export const MOST_STATEMENTS = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);

let running = 0;
const waiting = new Set<() => void>();

/** Runs `call` once a thread is free. The count is for the whole process, as the pool is. */
export async function inTurn<Result>(signal: AbortSignal, call: () => Promise<Result>): Promise<Result> {
  signal.throwIfAborted();
  if (running < MOST_STATEMENTS) running++;
  else await handOver(signal);
  try {
    signal.throwIfAborted();
    return await call();
  } finally {
    const [next] = waiting;
    if (next) next();
    else running--;
  }
}

function handOver(signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const take = (): void => {
      waiting.delete(take);
      signal.removeEventListener('abort', leave);
      resolve();
    };
    const leave = (): void => {
      waiting.delete(take);
      reject(signal.reason);
    };
    waiting.add(take);
    signal.addEventListener('abort', leave, { once: true });
  });
}

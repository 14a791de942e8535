import type { Rows } from '../warehouse/rows.js';
import type { Warehouse } from '../warehouse/warehouse.js';

export interface Answer {
  readonly result: Rows;
  readonly seconds: number;
}

interface Waiting {
  readonly cost: number;
  start(): void;
}

/** Feeds one warehouse its dearest waiting query whenever a connection is free. */
export class QueryQueue {
  /** Cheapest first, and among equals the latest first, so that the next to run is at the end. */
  private readonly waiting: Waiting[] = [];
  private readonly underWay = new Map<string, Promise<Answer>>();
  private running = 0;

  /** When it `optimizes`, SQL that is asked for again before its answer is back is sent once, and the driver hears of the load. */
  constructor(
    private readonly warehouse: Warehouse,
    private readonly optimizes: boolean,
  ) {}

  ask(sql: string, cost: number): Promise<Answer> {
    const same = this.optimizes ? this.underWay.get(sql) : undefined;
    if (same) return same;
    const answer = this.send(sql, cost);
    this.underWay.set(sql, answer);
    return answer;
  }

  private async send(sql: string, cost: number): Promise<Answer> {
    await new Promise<void>((start) => this.enqueue({ cost, start }));
    const started = performance.now();
    try {
      const load = this.optimizes
        ? Math.min(this.warehouse.concurrency, this.running + this.waiting.length)
        : undefined;
      return { result: await this.warehouse.query(sql, { load }), seconds: (performance.now() - started) / 1000 };
    } finally {
      this.underWay.delete(sql);
      this.running--;
      this.startSoon();
    }
  }

  private enqueue(query: Waiting): void {
    let [low, high] = [0, this.waiting.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.waiting[middle]?.cost ?? 0) < query.cost) low = middle + 1;
      else high = middle;
    }
    this.waiting.splice(low, 0, query);
    this.startSoon();
  }

  /** Not at once: queries that are planned together, or that follow from the last answer, get to compete. */
  private startSoon(): void {
    setImmediate(() => {
      while (this.running < this.warehouse.concurrency && this.waiting.length > 0) {
        this.running++;
        this.waiting.pop()?.start();
      }
    });
  }
}

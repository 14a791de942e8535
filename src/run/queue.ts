import type { Rows } from '../warehouse/rows.js';
import type { Warehouse } from '../warehouse/warehouse.js';

export interface Answer {
  readonly result: Rows;
  readonly seconds: number;
}

/** What the queue knows of a query, to choose its turn. */
export interface Work {
  readonly cost: number;
  /** The table that it mainly reads. */
  readonly table?: string;
  /** It is sure to keep one of the server's cores busy, where a view or a user's query might only wait. */
  readonly fillsCore?: boolean;
}

interface Waiting extends Work {
  start(): void;
}

/** Which of the dearest waiting queries may go first for its table's sake. */
const MOST_CANDIDATES = 16;
const TIMES_CHEAPER = 16;

/** Feeds one warehouse its dearest waiting query whenever a connection is free. */
export class QueryQueue {
  /** Cheapest first, and among equals the latest first, so that the next to run is at the end. */
  private readonly waiting: Waiting[] = [];
  private readonly running = new Set<Work>();
  private readonly underWay = new Map<string, Promise<Answer>>();
  /** What each free connection has just read. The pool hands out the last one first. */
  private readonly justRead: (string | undefined)[] = [];

  /** Unless it `optimizes`, it sends every query as it comes and tells the driver nothing. */
  constructor(
    private readonly warehouse: Pick<Warehouse, 'concurrency' | 'cores' | 'query'>,
    private readonly optimizes: boolean,
  ) {}

  /** SQL that is asked for again before its answer is back is sent once. */
  ask(sql: string, work: Work): Promise<Answer> {
    const same = this.optimizes ? this.underWay.get(sql) : undefined;
    if (same) return same;
    const answer = this.send(sql, this.optimizes ? work : { cost: work.cost });
    this.underWay.set(sql, answer);
    return answer;
  }

  private async send(sql: string, work: Work): Promise<Answer> {
    const turn = await new Promise<Waiting>((resolve) => {
      const query = { ...work, start: (): void => resolve(query) };
      this.enqueue(query);
    });
    const started = performance.now();
    try {
      const load = this.optimizes
        ? Math.min(this.warehouse.concurrency, this.running.size + this.waiting.length)
        : undefined;
      return { result: await this.warehouse.query(sql, { load }), seconds: (performance.now() - started) / 1000 };
    } finally {
      this.underWay.delete(sql);
      this.running.delete(turn);
      this.justRead.push(work.table);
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
      while (this.running.size < this.warehouse.concurrency) {
        const query = this.next();
        if (!query) return;
        this.waiting.splice(this.waiting.lastIndexOf(query), 1);
        this.justRead.pop();
        this.running.add(query);
        query.start();
      }
    });
  }

  /**
   * More scans than cores only slow each other. And a connection stays with its table where it can: a Postgres process
   * maps each cached page when it first touches it, which doubles the time of a simple scan.
   */
  private next(): Waiting | undefined {
    const busyCores = [...this.running].filter(({ fillsCore }) => fillsCore).length;
    const hasCore = busyCores < (this.warehouse.cores ?? Number.POSITIVE_INFINITY);
    const candidates = this.waiting.slice(-MOST_CANDIDATES).filter(({ fillsCore }) => hasCore || !fillsCore);
    const [dearest, table] = [candidates.at(-1), this.justRead.at(-1)];
    if (!dearest || table === undefined) return dearest;
    return (
      candidates.findLast((query) => query.table === table && query.cost * TIMES_CHEAPER >= dearest.cost) ?? dearest
    );
  }
}

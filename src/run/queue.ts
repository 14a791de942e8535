/**
 * The queue of queries for one warehouse. Whenever a connection is free it sends the most expensive waiting query, so
 * that the run does not end with one long query running alone.
 */
import type { Rows, Warehouse } from '../warehouse/index.js';

interface TimedRows {
  readonly result: Rows;
  readonly seconds: number;
  /** Whether this is the shared result of the same query, sent for an earlier caller. */
  readonly isCopy?: boolean;
}

/** What the queue knows about a query, to decide when to send it. */
interface QueryTraits {
  readonly cost: number;
  /** The table that it mainly reads. */
  readonly table?: string;
  /** Whether it is sure to keep one of the server's cores busy. A view or a user's query might only wait. */
  readonly fillsCore?: boolean;
}

interface QueuedQuery extends QueryTraits {
  start(): void;
}

/** How many of the most expensive waiting queries are considered for a free connection. */
const MAX_CANDIDATES = 16;
/** How many times cheaper a query may be and still go first because its table was just read. */
const MAX_COST_RATIO = 16;

export class QueryQueue {
  /** Cheapest first, and among equals the latest first, so that the next to run is at the end. */
  private readonly waiting: QueuedQuery[] = [];
  private readonly running = new Set<QueryTraits>();
  private readonly inFlight = new Map<string, Promise<TimedRows>>();
  /** The table that each free connection read last. The pool hands out the most recently freed connection first. */
  private readonly lastTables: (string | undefined)[] = [];

  /**
   * If `optimizes` is false, it orders queries by cost alone, merges no duplicates and gives the driver no load hint.
   */
  constructor(
    private readonly warehouse: Pick<Warehouse, 'concurrency' | 'cores' | 'query'>,
    private readonly optimizes: boolean,
  ) {}

  /** Queues a query. If the same SQL is already queued or running, its result is shared, and `onStart` is not called. */
  submit(sql: string, traits: QueryTraits, onStart?: () => void): Promise<TimedRows> {
    const duplicate = this.optimizes ? this.inFlight.get(sql) : undefined;
    if (duplicate) return duplicate.then((rows) => ({ ...rows, isCopy: true }));
    const pending = this.send(sql, this.optimizes ? traits : { cost: traits.cost }, onStart);
    this.inFlight.set(sql, pending);
    return pending;
  }

  private async send(sql: string, traits: QueryTraits, onStart?: () => void): Promise<TimedRows> {
    const entry = await new Promise<QueuedQuery>((resolve) => {
      const query = { ...traits, start: (): void => resolve(query) };
      this.enqueue(query);
    });
    onStart?.();
    const started = performance.now();
    try {
      // The load tells the driver how many queries are likely to run at once.
      const load = this.optimizes
        ? Math.min(this.warehouse.concurrency, this.running.size + this.waiting.length)
        : undefined;
      return { result: await this.warehouse.query(sql, { load }), seconds: (performance.now() - started) / 1000 };
    } finally {
      this.inFlight.delete(sql);
      this.running.delete(entry);
      this.lastTables.push(traits.table);
      this.startSoon();
    }
  }

  private enqueue(query: QueuedQuery): void {
    // A binary search for the position that keeps `waiting` sorted.
    let low = 0;
    let high = this.waiting.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.waiting[middle]?.cost ?? 0) < query.cost) low = middle + 1;
      else high = middle;
    }
    this.waiting.splice(low, 0, query);
    this.startSoon();
  }

  /** Starts queries on the next turn of the event loop, so that all those queued in this turn compete by cost. */
  private startSoon(): void {
    setImmediate(() => {
      while (this.running.size < this.warehouse.concurrency) {
        const query = this.chooseNext();
        if (!query) return;
        this.waiting.splice(this.waiting.lastIndexOf(query), 1);
        this.lastTables.pop();
        this.running.add(query);
        query.start();
      }
    });
  }

  /**
   * Runs no more scans than the server has cores, since more only slow each other. It also keeps a connection on the
   * same table where it can: a Postgres process maps each cached page when it first touches it, which doubles the time
   * of a simple scan.
   */
  private chooseNext(): QueuedQuery | undefined {
    const busyCores = [...this.running].filter(({ fillsCore }) => fillsCore).length;
    const hasFreeCore = busyCores < (this.warehouse.cores ?? Number.POSITIVE_INFINITY);
    const candidates = this.waiting.slice(-MAX_CANDIDATES).filter(({ fillsCore }) => hasFreeCore || !fillsCore);
    const mostExpensive = candidates.at(-1);
    const table = this.lastTables.at(-1);
    if (!mostExpensive || table === undefined) return mostExpensive;
    const onSameTable = candidates.findLast(
      (query) => query.table === table && query.cost * MAX_COST_RATIO >= mostExpensive.cost,
    );
    return onSameTable ?? mostExpensive;
  }
}

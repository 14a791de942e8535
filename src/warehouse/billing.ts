/** Counts and limits the bytes that a run is billed for, on engines whose dialect has `billsByBytes`. */
import { formatBytes } from '../support/index.js';
import { WarehouseError } from './errors.js';

/** What a dry run says of a query. */
export interface ByteEstimate {
  readonly read: number;
  /** `read` after the service's rounding and minimum charge. */
  readonly billed: number;
}

/** Bytes set aside for one statement. */
interface Reservation {
  /** The most that the statement may bill. Pass it to the server, since an estimate can be too low. */
  readonly maxBytes?: number;
  /** Replaces the estimate with what was billed. Until then, the estimate counts against the limit. */
  settle(billed: number): void;
}

/** One meter serves all the warehouses of a run. A driver reserves each statement's estimate before it sends it. */
export class ByteMeter {
  /** Undefined until a statement has reported its bytes. */
  billed?: number;
  private reserved = 0;

  constructor(readonly limit?: number) {}

  /** Throws if the estimate does not fit in what is left. */
  reserve(estimate: number): Reservation {
    const left = this.limit === undefined ? undefined : Math.max(0, this.limit - (this.billed ?? 0) - this.reserved);
    if (left !== undefined && estimate > left) {
      const message = `This query would bill ${formatBytes(estimate)}, and ${formatBytes(left)} of --max-bytes is left.`;
      throw new WarehouseError('cost', message, { hint: 'Raise --max-bytes, or narrow the check with "where".' });
    }
    this.reserved += estimate;
    return {
      maxBytes: left,
      settle: (billed) => {
        this.reserved -= estimate;
        this.billed = (this.billed ?? 0) + billed;
      },
    };
  }
}

import { DqError } from '../../support/errors.js';
import { throwIfTimeIsUp } from '../../support/time-limit.js';
import { formatCount } from '../../support/wording.js';

const MOST_STEPS = 3_000_000;
/** Items that a built-in may touch for the price of one step. */
const ITEMS_A_STEP = 16;
export const DEEPEST_CALLS = 200;
export const DEEPEST_NESTING = 100;
const LONGEST_TEXT = 16_000_000;
const LONGEST_LIST = 1_000_000;
const LARGEST_INTEGER_BITS = 16_384;

/** Work done inside built-ins since the last step. They are synchronous, so it belongs to whoever steps next. */
let unpaidItems = 0;

/** What one render, with every macro that it calls, may still do. */
export class Budget {
  private steps = 0;

  step(): void {
    throwIfTimeIsUp();
    this.steps += 1 + unpaidItems / ITEMS_A_STEP;
    unpaidItems = 0;
    if (this.steps > MOST_STEPS) throw tooManySteps();
  }
}

/** Counts a built-in's work, so that one step cannot hide a walk over an enormous value. */
export function touch(items: number): void {
  unpaidItems += items;
  if (unpaidItems <= MOST_STEPS * ITEMS_A_STEP) return;
  unpaidItems = 0;
  throw tooManySteps();
}

export function checkTextLength(length: number): void {
  if (length > LONGEST_TEXT) throw pastLimit(`makes text of over ${formatCount(LONGEST_TEXT)} characters`);
}

export function checkListLength(length: number): void {
  if (length > LONGEST_LIST) throw pastLimit(`makes a list of over ${formatCount(LONGEST_LIST)} items`);
}

export function checkIntegerBits(bits: number): void {
  if (bits > LARGEST_INTEGER_BITS) throw pastLimit(`makes a number of over ${formatCount(LARGEST_INTEGER_BITS)} bits`);
}

export function pastLimit(what: string): DqError {
  return new DqError(`This template ${what}, which is past dq's limit.`, {
    hint: 'Look for a loop or a macro that does not end, or leave the work to SQL.',
  });
}

function tooManySteps(): DqError {
  return pastLimit(`takes over ${formatCount(MOST_STEPS)} steps`);
}

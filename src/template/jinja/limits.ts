/**
 * Limits on the work and memory of one render, so that a runaway template ends with an error. Work is counted in steps:
 * each statement or expression is one, and built-in functions add steps for the items that they process.
 */

import type { DqError } from '../../support/index.js';
import { formatCount, throwIfTimeIsUp } from '../../support/index.js';
import { templateError } from './errors.js';

const MAX_STEPS = 3_000_000;
/** How many items a built-in function processes for the cost of one step. */
const ITEMS_PER_STEP = 16;
export const MAX_CALL_DEPTH = 200;
export const MAX_SYNTAX_DEPTH = 100;
const MAX_TEXT_LENGTH = 16_000_000;
const MAX_LIST_LENGTH = 1_000_000;
const MAX_INTEGER_BITS = 16_384;

/**
 * Items that built-ins have processed since the last step. Built-ins are synchronous, so the next step belongs to the
 * same render, and is charged for them.
 */
let pendingItems = 0;

/** Counts the steps of one render, including every macro that it calls. */
export class Budget {
  private steps = 0;

  step(): void {
    throwIfTimeIsUp();
    this.steps += 1 + pendingItems / ITEMS_PER_STEP;
    pendingItems = 0;
    if (this.steps > MAX_STEPS) throw tooManySteps();
  }
}

/**
 * Counts the items that a built-in processes, so that one call on a huge value cannot escape the step limit. Callers
 * weight the count by a rough cost: `text.length / 4` says that four characters cost as much as one item.
 */
export function chargeWork(items: number): void {
  pendingItems += items;
  if (pendingItems <= MAX_STEPS * ITEMS_PER_STEP) return;
  pendingItems = 0;
  throw tooManySteps();
}

export function checkTextLength(length: number): void {
  if (length > MAX_TEXT_LENGTH) throw limitError(`makes text of over ${formatCount(MAX_TEXT_LENGTH)} characters`);
}

export function checkListLength(length: number): void {
  if (length > MAX_LIST_LENGTH) throw limitError(`makes a list of over ${formatCount(MAX_LIST_LENGTH)} items`);
}

export function checkIntegerBits(bits: number): void {
  if (bits > MAX_INTEGER_BITS) throw limitError(`makes a number of over ${formatCount(MAX_INTEGER_BITS)} bits`);
}

/** The error for a limit. `what` completes "This template …". */
export function limitError(what: string): DqError {
  return templateError(`This template ${what}, which is past dq's limit.`, {
    hint: 'Look for a loop or a macro that does not end, or leave the work to SQL.',
  });
}

function tooManySteps(): DqError {
  return limitError(`takes over ${formatCount(MAX_STEPS)} steps`);
}

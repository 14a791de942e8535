/** Python's `timedelta`: a length of time, in microseconds. */

import { calculate, compareValues, defineFunction, TemplateObject, truncateToInt, type Value } from '../jinja/index.js';

export const SECOND = 1_000_000n;
export const DAY = 86_400n * SECOND;

/** The remainder as in Python: never negative, for a positive `size`. */
export function modulo(value: bigint, size: bigint): bigint {
  return ((value % size) + size) % size;
}

export class Duration extends TemplateObject {
  readonly typeName = 'timedelta';

  constructor(readonly microseconds: bigint) {
    super();
  }

  static of(microseconds: Value): Duration {
    return new Duration(truncateToInt(typeof microseconds === 'number' ? Math.round(microseconds) : microseconds));
  }

  get days(): bigint {
    return (this.microseconds - modulo(this.microseconds, DAY)) / DAY;
  }

  attribute(name: string): Value | undefined {
    if (name === 'days') return this.days;
    if (name === 'seconds') return modulo(this.microseconds, DAY) / SECOND;
    if (name === 'microseconds') return modulo(this.microseconds, SECOND);
    return name === 'total_seconds' ? defineFunction(name, {}, () => Number(this.microseconds) / 1e6) : undefined;
  }

  override toText(): string {
    const clock = new Date(Number(modulo(this.microseconds, DAY) / 1000n)).toISOString().slice(11, 19);
    const fraction = modulo(this.microseconds, SECOND);
    const unit = this.days === 1n || this.days === -1n ? 'day' : 'days';
    const days = this.days === 0n ? '' : `${this.days} ${unit}, `;
    return days + clock.replace(/^0/, '') + (fraction === 0n ? '' : `.${String(fraction).padStart(6, '0')}`);
  }

  override isTruthy(): boolean {
    return this.microseconds !== 0n;
  }

  override compare(other: Value): number | undefined {
    return other instanceof Duration ? compareValues(this.microseconds, other.microseconds) : undefined;
  }

  override operate(operator: string, other: Value, reversed: boolean): Value | undefined {
    if (other instanceof Duration) {
      if (operator === '/' || operator === '//') return calculate(operator, this.microseconds, other.microseconds);
      if (operator !== '+' && operator !== '-' && operator !== '%') return undefined;
      return Duration.of(calculate(operator, this.microseconds, other.microseconds));
    }
    if (typeof other !== 'bigint' && typeof other !== 'number') return undefined;
    const scales = operator === '*' || (!reversed && (operator === '/' || operator === '//'));
    return scales ? Duration.of(calculate(operator, this.microseconds, other)) : undefined;
  }
}

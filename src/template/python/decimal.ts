/** Python's `Decimal`, which is the type that dbt gives to the fractional numbers in a query's result. */

import { checkIntegerBits, compareValues, numberOf, TemplateObject, type Value } from '../jinja/index.js';

/** The significant digits of a quotient, as in Python. */
const PRECISION = 28;

/** An exact decimal number. Only division rounds. */
export class Decimal extends TemplateObject {
  readonly typeName = 'Decimal';

  /** The number is `units / 10 ** scale`. */
  private constructor(
    private readonly units: bigint,
    private readonly scale: number,
  ) {
    super();
  }

  /** Undefined for `NaN` and the infinities. */
  static parse(text: string): Decimal | undefined {
    const [, whole, fraction = '', exponent = '0'] = /^(-?\d*)(?:\.(\d+))?(?:e([-+]?\d+))?$/i.exec(text) ?? [];
    if (whole === undefined) return undefined;
    const scale = fraction.length - Number(exponent);
    return new Decimal(BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, -scale)), Math.max(0, scale));
  }

  attribute(): undefined {
    return undefined;
  }

  override toText(): string {
    const sign = this.units < 0n ? '-' : '';
    const digits = String(this.units < 0n ? -this.units : this.units).padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    const fraction = this.scale > 0 ? `.${digits.slice(point)}` : '';
    return sign + digits.slice(0, point) + fraction;
  }

  override repr(): string {
    return `Decimal('${this.toText()}')`;
  }

  override toNumber(): bigint | number {
    const one = 10n ** BigInt(this.scale);
    return this.units % one === 0n ? this.units / one : Number(this.toText());
  }

  override isTruthy(): boolean {
    return this.units !== 0n;
  }

  override compare(other: Value): number | undefined {
    const difference = this.operate('-', other, false);
    if (difference instanceof Decimal) return compareValues(difference.units, 0n);
    return numberOf(other) === undefined ? undefined : compareValues(this.toNumber(), other);
  }

  override operate(operator: string, other: Value, reversed: boolean): Value | undefined {
    const operand = typeof other === 'bigint' ? new Decimal(other, 0) : other;
    if (!(operand instanceof Decimal)) return undefined;
    const [a, b] = reversed ? [operand, this] : [this, operand];
    const scale = Math.max(a.scale, b.scale);
    // A decimal digit takes under four bits.
    checkIntegerBits((a.toText().length + b.toText().length) * 4);
    if (operator === '+') return new Decimal(a.unitsAt(scale) + b.unitsAt(scale), scale);
    if (operator === '-') return new Decimal(a.unitsAt(scale) - b.unitsAt(scale), scale);
    if (operator === '*') return new Decimal(a.units * b.units, a.scale + b.scale);
    return operator === '/' && b.units !== 0n ? a.dividedBy(b) : undefined;
  }

  /** The number as a count of units of `10 ** -scale`. `scale` is at least its own. */
  private unitsAt(scale: number): bigint {
    return this.units * 10n ** BigInt(scale - this.scale);
  }

  /** Adds decimal places until the quotient is exact or has `PRECISION` digits, and rounds the last one. */
  private dividedBy(divisor: Decimal): Decimal {
    const common = Math.max(this.scale, divisor.scale);
    const numerator = this.unitsAt(common);
    const denominator = divisor.unitsAt(common);
    for (let scale = Math.max(0, this.scale - divisor.scale); ; scale++) {
      const shifted = numerator * 10n ** BigInt(scale);
      const units = shifted / denominator;
      const remainder = shifted % denominator;
      const hasAllDigits = String(units).replace('-', '').length >= PRECISION;
      // 1 or -1 if the remainder is at least half of the denominator, and otherwise 0.
      const rounding = (2n * remainder) / denominator;
      if (remainder === 0n || hasAllDigits) return new Decimal(units + rounding, scale);
    }
  }
}

/**
 * A dict whose values are computed when they are first read. A value that cannot be given throws at that point, by
 * whichever way it is read, so a template never mistakes it for an empty one.
 */

import { DqError } from '../../support/index.js';
import type { Value } from './values.js';

/** JSON data in which a field of an object may be a function that computes it. */
export type LazyJson = null | boolean | number | string | readonly LazyJson[] | LazyFields;
export type LazyFields = { readonly [key: string]: LazyJson | (() => LazyJson) };

/** A field that dbt has and dq cannot give. `reason` follows "because". */
export function unavailableField(name: string, reason: string): () => never {
  return () => {
    throw new DqError(`dq cannot give ${name}, because ${reason}.`, {
      code: 'unsupported',
      hint: 'Read only the fields that you need, or leave this template to dbt.',
    });
  };
}

export class LazyDict extends Map<Value, Value> {
  private readonly pending = new Map<Value, () => Value>();

  defer(key: Value, compute: () => Value): void {
    super.set(key, null);
    this.pending.set(key, compute);
  }

  /** A shallow copy that computes nothing. */
  copy(): LazyDict {
    const copy = new LazyDict();
    for (const key of this.keys()) {
      if (this.pending.has(key)) copy.defer(key, () => this.get(key) ?? null);
      else copy.set(key, super.get(key) ?? null);
    }
    return copy;
  }

  override get(key: Value): Value | undefined {
    const compute = this.pending.get(key);
    if (compute) this.set(key, compute());
    return super.get(key);
  }

  override set(key: Value, value: Value): this {
    this.pending.delete(key);
    return super.set(key, value);
  }

  override delete(key: Value): boolean {
    this.pending.delete(key);
    return super.delete(key);
  }

  override clear(): void {
    this.pending.clear();
    super.clear();
  }

  override *entries(): MapIterator<[Value, Value]> {
    for (const key of this.keys()) yield [key, this.get(key) ?? null];
  }

  override *values(): MapIterator<Value> {
    for (const [, value] of this.entries()) yield value;
  }

  override [Symbol.iterator](): MapIterator<[Value, Value]> {
    return this.entries();
  }

  override forEach(visit: (value: Value, key: Value, dict: Map<Value, Value>) => void): void {
    for (const [key, value] of this.entries()) visit(value, key, this);
  }
}

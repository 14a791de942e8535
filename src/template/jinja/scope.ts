/** Scopes: how a template looks up its variables. */

import type { Value } from './values.js';

export interface Scope {
  lookup(name: string): Value | undefined;
  /** All of its names, for "did you mean" hints. */
  names?(): Iterable<string>;
}

/** A scope that `set` can add to. Each loop iteration and macro call gets its own. */
export class Frame implements Scope {
  constructor(
    private readonly parent?: Scope,
    readonly variables: Map<string, Value> = new Map(),
  ) {}

  lookup(name: string): Value | undefined {
    const value = this.variables.get(name);
    return value === undefined ? this.parent?.lookup(name) : value;
  }

  names(): Iterable<string> {
    return [...this.variables.keys(), ...(this.parent?.names?.() ?? [])];
  }
}

export function scopeOf(entries: Record<string, Value>, parent?: Scope): Scope {
  return new Frame(parent, new Map(Object.entries(entries)));
}

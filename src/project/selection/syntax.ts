/** Parses the text of `--select` and `--exclude` into a tree of criteria and set operations. */
import { DqError, type Location } from '../../support/index.js';
import type { Selection } from '../model/index.js';

export type IndirectSelection = NonNullable<Selection['indirectSelection']>;
export const INDIRECT_SELECTIONS: readonly IndirectSelection[] = ['eager', 'cautious', 'buildable', 'empty'];

export type Selector = Criterion | SelectorSet;

/** One `method:value`, with the depth of parents and children that it also selects. A depth of 0 selects none. */
export interface Criterion {
  readonly kind: 'criterion';
  /** `tag`, or `config.severity`. */
  readonly method: string;
  readonly value: string;
  readonly parents: number;
  readonly children: number;
  /** The `@` operator: its descendants, and all that they depend on. */
  readonly childrensParents: boolean;
  readonly indirect?: IndirectSelection;
  readonly location?: Location;
}

export interface SelectorSet {
  /** A difference is its first part without the others. */
  readonly kind: 'union' | 'intersection' | 'difference';
  readonly parts: readonly Selector[];
  /** The text as typed, if the user should get a notice when it matches nothing. */
  readonly text?: string;
}

/** Parses the arguments of `--select` or `--exclude`. A space means union, and a comma intersection. */
export function parseSelectors(texts: readonly string[]): SelectorSet {
  const words = texts.flatMap((text) => text.split(/\s+/)).filter((word) => word !== '');
  const parts = words.map(
    (text): SelectorSet => ({ kind: 'intersection', parts: text.split(',').map((part) => parseCriterion(part)), text }),
  );
  return { kind: 'union', parts };
}

/** Parses `[@][N+][method:]value[+N]`. A `+` with no number means any depth. */
export function parseCriterion(text: string, location?: Location): Criterion {
  const [prefix = '', atSign, leadingPlus, parentDepth, method] = /^(@)?((\d*)\+)?(?:([\w.]+):)?/.exec(text) ?? [];
  const rest = text.slice(prefix.length);
  const plus = rest.lastIndexOf('+');
  const hasChildren = plus >= 0 && /^\d*$/.test(rest.slice(plus + 1));
  const value = hasChildren ? rest.slice(0, plus) : rest;
  if (value === '') {
    const hint = 'Write a name or "method:value", with no space beside a comma, a colon or a "+".';
    throw new DqError(`The selector "${text}" names nothing.`, { code: 'invalid_selector', location, hint });
  }
  if (atSign && hasChildren) {
    throw new DqError(`The selector "${text}" has both "@" and a closing "+".`, {
      code: 'invalid_selector',
      location,
      hint: 'Keep one of them.',
    });
  }
  return {
    kind: 'criterion',
    method: method ?? defaultMethod(value),
    value,
    parents: leadingPlus ? depthOf(parentDepth) : 0,
    children: hasChildren ? depthOf(rest.slice(plus + 1)) : 0,
    childrensParents: atSign !== undefined,
    location,
  };
}

function depthOf(digits: string | undefined): number {
  return digits ? Number(digits) : Infinity;
}

function defaultMethod(value: string): string {
  if (/[/\\]/.test(value)) return 'path';
  return /\.(sql|py|csv|ya?ml)$/i.test(value) ? 'file' : 'fqn';
}

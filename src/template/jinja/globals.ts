/** Jinja's global functions (`range`, `namespace`, `joiner`, `cycler`, `dict`) and the `loop` object. */

import { updateDict } from './collection-methods.js';
import { equals } from './compare.js';
import { asInteger, byName, defineFunction, REQUIRED, RecordObject } from './define.js';
import { templateError } from './errors.js';
import { chargeWork, checkListLength } from './limits.js';
import { scopeOf } from './scope.js';
import { TemplateFunction, TemplateObject, toText, Undefined, type Value } from './values.js';

/** The one object whose attributes a template may set. */
export class Namespace extends RecordObject {}

/** `loop` inside a `for`. */
export class Loop extends TemplateObject {
  readonly typeName = 'loop';
  index = 0;
  /** The arguments of the last call of `loop.changed()`. */
  private lastSeen?: Value;

  constructor(private readonly items: readonly Value[]) {
    super();
  }

  attribute(name: string): Value | undefined {
    const { index, items } = this;
    switch (name) {
      case 'last':
        return index === items.length - 1;
      case 'first':
        return index === 0;
      case 'index':
        return BigInt(index + 1);
      case 'index0':
        return BigInt(index);
      case 'revindex':
        return BigInt(items.length - index);
      case 'revindex0':
        return BigInt(items.length - index - 1);
      case 'length':
        return BigInt(items.length);
      case 'depth':
        return 1n;
      case 'depth0':
        return 0n;
      case 'previtem':
        return items[index - 1];
      case 'nextitem':
        return items[index + 1];
      case 'cycle':
        return new TemplateFunction(name, ({ args }) => args[index % args.length] ?? null);
      case 'changed':
        return new TemplateFunction(name, ({ args }) => {
          const before = this.lastSeen;
          this.lastSeen = [...args];
          return before === undefined || !equals(before, this.lastSeen);
        });
      default:
        return undefined;
    }
  }
}

const range = defineFunction('range', { start: REQUIRED, stop: null, step: 1n }, (args) => {
  // With one argument, that argument is the stop.
  const start = args.stop === null ? 0 : asInteger(args.start);
  const stop = asInteger(args.stop ?? args.start);
  const step = asInteger(args.step);
  if (step === 0) throw templateError('The step of range() cannot be zero.');
  const length = Math.max(0, Math.ceil((stop - start) / step));
  checkListLength(length);
  chargeWork(length);
  return Array.from({ length }, (_, at) => BigInt(start + at * step));
});

const namespace = new TemplateFunction('namespace', (call) => {
  const fields = [...updateDict(new Map(), call)].map(([key, value]) => [toText(key), value]);
  return new Namespace('namespace', Object.fromEntries(fields));
});

const joiner = defineFunction('joiner', { sep: ', ' }, ({ sep }) => {
  let calls = 0;
  return defineFunction('joiner', {}, () => (calls++ === 0 ? '' : sep));
});

const cycler = new TemplateFunction('cycler', ({ args }) => {
  let position = 0;
  const moveTo = (next: number): Value => {
    const previous = object.attribute('current') ?? null;
    position = next % args.length;
    object.fields.set('current', args[position] ?? null);
    return previous;
  };
  const object: RecordObject = new RecordObject('cycler', {
    current: args[0] ?? new Undefined('cycler() was given nothing.'),
    next: defineFunction('next', {}, () => moveTo(position + 1)),
    reset: defineFunction('reset', {}, () => {
      moveTo(0);
      return null;
    }),
  });
  return object;
});

/** The functions that every template has. */
export const GLOBALS = scopeOf(
  byName(range, namespace, joiner, cycler, new TemplateFunction('dict', (call) => updateDict(new Map(), call))),
);

import { DqError } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { getAttribute, getItem, getSlice } from './access.js';
import type { Application, CallExpression, Expression } from './ast.js';
import { dictOf, iterate, sequenceOf, weightOf } from './compare.js';
import { filterNamed, testNamed } from './filters.js';
import { GLOBALS } from './globals.js';
import { touch } from './limits.js';
import { located } from './locate.js';
import { asDict, asText, type Method, NO_KWARGS } from './native.js';
import { COMPARISONS, calculate, concatenate } from './operators.js';
import type { Scope } from './scope.js';
import {
  type Awaitable,
  type Call,
  Deferred,
  isTruthy,
  type Run,
  TemplateFunction,
  Tuple,
  toText,
  Undefined,
  type Value,
  wrongType,
} from './values.js';

/** An undefined name. Its "did you mean" is worked out only if it comes to an error. */
class UndefinedName extends Undefined {
  constructor(
    private readonly name: string,
    private readonly scope: Scope,
  ) {
    super(`"${name}" is not defined.`);
  }

  override error(): DqError {
    return new DqError(`"${this.name}" is not defined.`, { hint: didYouMean(this.name, this.scope.names?.() ?? []) });
  }
}

export function printed(value: Value, run: Run): string {
  if (run.strictUndefined && value instanceof Undefined && value.reason) throw value.error();
  return toText(value);
}

export function evaluate(node: Expression, scope: Scope, run: Run): Awaitable<Value> {
  run.budget.step();
  if (node.kind === 'constant') return node.value;
  if (node.kind !== 'name') return compound(node, scope, run);
  const value = scope.lookup(node.name);
  if (value === undefined) return GLOBALS.lookup(node.name) ?? new UndefinedName(node.name, scope);
  return made(value);
}

function made(value: Value): Awaitable<Value> {
  return value instanceof Deferred ? value.resolve() : value;
}

async function compound(
  node: Exclude<Expression, { kind: 'constant' | 'name' }>,
  scope: Scope,
  run: Run,
): Promise<Value> {
  switch (node.kind) {
    case 'list':
      return evaluateAll(node.items, scope, run);
    case 'tuple':
      return new Tuple(await evaluateAll(node.items, scope, run));
    case 'dict': {
      const entries: [Value, Value][] = [];
      for (const [key, item] of node.entries) {
        entries.push([await evaluate(key, scope, run), await evaluate(item, scope, run)]);
      }
      return dictOf(entries);
    }
    case 'attribute': {
      const target = await evaluate(node.target, scope, run);
      return isExcused(target, run) ? target : made(getAttribute(target, node.name));
    }
    case 'item': {
      const target = await evaluate(node.target, scope, run);
      return isExcused(target, run) ? target : made(getItem(target, await evaluate(node.key, scope, run)));
    }
    case 'slice': {
      const target = await evaluate(node.target, scope, run);
      const [start = null, stop = null, step = null] = await evaluateAll(node.bounds, scope, run);
      return isExcused(target, run) ? target : getSlice(target, start, stop, step);
    }
    case 'call':
      return evaluateCall(node, scope, run);
    case 'filter':
      return apply(filterNamed, node, await evaluate(node.target, scope, run), scope, run);
    case 'test':
      return apply(testNamed, node, await evaluate(node.target, scope, run), scope, run);
    case 'not':
      return !isTruthy(await evaluate(node.target, scope, run));
    case 'negative':
    case 'positive': {
      const target = await evaluate(node.target, scope, run);
      if (typeof target === 'string' || sequenceOf(target)) throw wrongType(target, 'a number after the sign');
      return calculate('*', target, node.kind === 'negative' ? -1n : 1n);
    }
    case 'binary': {
      const left = await evaluate(node.left, scope, run);
      if (node.operator === 'and') return isTruthy(left) ? evaluate(node.right, scope, run) : left;
      if (node.operator === 'or') return isTruthy(left) ? left : evaluate(node.right, scope, run);
      const right = await evaluate(node.right, scope, run);
      if (node.operator === '~') return concatenate(printed(left, run), printed(right, run));
      return calculate(node.operator, left, right);
    }
    case 'compare': {
      let left = await evaluate(node.first, scope, run);
      for (const [operator, operand] of node.rest) {
        const right = await evaluate(operand, scope, run);
        if (!COMPARISONS[operator](left, right)) return false;
        left = right;
      }
      return true;
    }
    case 'choice': {
      const chosen = isTruthy(await evaluate(node.condition, scope, run)) ? node.yes : node.no;
      return chosen ? evaluate(chosen, scope, run) : new Undefined();
    }
  }
}

export async function evaluateCall(node: CallExpression, scope: Scope, run: Run, caller?: Value): Promise<Value> {
  try {
    const callee = await evaluate(node.callee, scope, run);
    const call = await callOf(node, scope, run);
    if (isExcused(callee, run)) return callee;
    for (const argument of [...call.args, ...call.kwargs.values()]) touch(weightOf(argument));
    if (!(callee instanceof TemplateFunction)) throw wrongType(callee, 'a macro or a function to call');
    return await callee.invoke(caller ? { ...call, kwargs: new Map(call.kwargs).set('caller', caller) } : call);
  } catch (error) {
    throw located(error, node.location);
  }
}

/** Runs a filter or a test, which `find` knows by its name. */
export async function apply(
  find: (name: string) => Method<Value>,
  node: Application,
  target: Value,
  scope: Scope,
  run: Run,
): Promise<Value> {
  try {
    if (find === filterNamed && node.name !== 'default' && node.name !== 'd' && target instanceof Undefined) {
      printed(target, run);
    }
    return await find(node.name)(target, await callOf(node, scope, run));
  } catch (error) {
    throw located(error, node.location);
  }
}

async function callOf(node: Pick<Application, 'args' | 'location'>, scope: Scope, run: Run): Promise<Call> {
  let args: Value[] = [];
  for (const { value, spread } of node.args.positional) {
    const argument = await evaluate(value, scope, run);
    if (spread) args = args.concat(iterate(argument));
    else args.push(argument);
  }
  if (node.args.keywords.length === 0) return { args, kwargs: NO_KWARGS, location: node.location, run };
  const kwargs = new Map<string, Value>();
  for (const { name, value } of node.args.keywords) {
    const argument = await evaluate(value, scope, run);
    for (const [key, item] of name === undefined ? asDict(argument) : [[name, argument] as const]) {
      if (kwargs.has(asText(key))) throw new DqError(`The argument "${asText(key)}" is given twice.`);
      kwargs.set(asText(key), item);
    }
  }
  return { args, kwargs, location: node.location, run };
}

async function evaluateAll(nodes: readonly Expression[], scope: Scope, run: Run): Promise<Value[]> {
  const values: Value[] = [];
  for (const node of nodes) values.push(await evaluate(node, scope, run));
  return values;
}

function isExcused(value: Value, run: Run): boolean {
  return run.lenientUndefined === true && value instanceof Undefined;
}

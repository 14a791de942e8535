/** Evaluates Jinja expressions. execute.ts calls it for the expressions in each statement. */

import type { DqError } from '../../support/index.js';
import { didYouMean } from '../../support/index.js';
import { getAttribute, getItem, getSlice } from './access.js';
import type { Application, CallExpression, Expression } from './ast.js';
import { buildDict, costOf, iterate, sequenceOf } from './compare.js';
import { asDict, asText, type Method, NO_KWARGS } from './define.js';
import { addLocation } from './error-location.js';
import { templateError } from './errors.js';
import { getFilter, getTest } from './filters.js';
import { GLOBALS } from './globals.js';
import { chargeWork } from './limits.js';
import { COMPARISONS, calculate, concatenate } from './operators.js';
import type { Scope } from './scope.js';
import {
  type Awaitable,
  type Call,
  Deferred,
  isTruthy,
  type RenderState,
  TemplateFunction,
  Tuple,
  toText,
  Undefined,
  type Value,
  wrongTypeError,
} from './values.js';

/** An undefined name. Its "did you mean" hint is computed only if the name causes an error. */
class UndefinedName extends Undefined {
  constructor(
    private readonly name: string,
    private readonly scope: Scope,
  ) {
    super(`"${name}" is not defined.`);
  }

  override error(): DqError {
    return templateError(`"${this.name}" is not defined.`, { hint: didYouMean(this.name, this.scope.names?.() ?? []) });
  }
}

/** The text that a value prints as. With `strictUndefined`, printing an undefined value is an error. */
export function printValue(value: Value, run: RenderState): string {
  checkDefined(value, run);
  return toText(value);
}

/** Throws for an undefined value, if the render has `strictUndefined`. */
export function checkDefined(value: Value, run: RenderState): void {
  if (run.strictUndefined && value instanceof Undefined && value.reason) throw value.error();
}

/** Constants and names are evaluated synchronously, which saves a promise for each. */
export function evaluate(node: Expression, scope: Scope, run: RenderState): Awaitable<Value> {
  run.budget.step();
  if (node.kind === 'constant') return node.value;
  if (node.kind !== 'name') return evaluateCompound(node, scope, run);
  const value = scope.lookup(node.name);
  if (value === undefined) return GLOBALS.lookup(node.name) ?? new UndefinedName(node.name, scope);
  return resolveDeferred(value);
}

function resolveDeferred(value: Value): Awaitable<Value> {
  return value instanceof Deferred ? value.resolve() : value;
}

async function evaluateCompound(
  node: Exclude<Expression, { kind: 'constant' | 'name' }>,
  scope: Scope,
  run: RenderState,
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
      return buildDict(entries);
    }
    case 'attribute': {
      const target = await evaluate(node.target, scope, run);
      return isLenientUndefined(target, run) ? target : resolveDeferred(getAttribute(target, node.name));
    }
    case 'item': {
      const target = await evaluate(node.target, scope, run);
      return isLenientUndefined(target, run)
        ? target
        : resolveDeferred(getItem(target, await evaluate(node.key, scope, run)));
    }
    case 'slice': {
      const target = await evaluate(node.target, scope, run);
      const [start = null, stop = null, step = null] = await evaluateAll(node.bounds, scope, run);
      return isLenientUndefined(target, run) ? target : getSlice(target, start, stop, step);
    }
    case 'call':
      return evaluateCall(node, scope, run);
    case 'filter':
      return applyFilterOrTest(getFilter, node, await evaluate(node.target, scope, run), scope, run);
    case 'test':
      return applyFilterOrTest(getTest, node, await evaluate(node.target, scope, run), scope, run);
    case 'not':
      return !isTruthy(await evaluate(node.target, scope, run));
    case 'negative':
    case 'positive': {
      const target = await evaluate(node.target, scope, run);
      if (typeof target === 'string' || sequenceOf(target)) throw wrongTypeError(target, 'a number after the sign');
      return calculate('*', target, node.kind === 'negative' ? -1n : 1n);
    }
    case 'binary': {
      const left = await evaluate(node.left, scope, run);
      if (node.operator === 'and') return isTruthy(left) ? evaluate(node.right, scope, run) : left;
      if (node.operator === 'or') return isTruthy(left) ? left : evaluate(node.right, scope, run);
      const right = await evaluate(node.right, scope, run);
      if (node.operator === '~') return concatenate(printValue(left, run), printValue(right, run));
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

/** `caller` is the body of the surrounding `{% call %}` block, if any. */
export async function evaluateCall(
  node: CallExpression,
  scope: Scope,
  run: RenderState,
  caller?: Value,
): Promise<Value> {
  try {
    const callee = await evaluate(node.callee, scope, run);
    const call = await evaluateArguments(node, scope, run);
    if (isLenientUndefined(callee, run)) return callee;
    for (const argument of [...call.args, ...call.kwargs.values()]) chargeWork(costOf(argument));
    if (!(callee instanceof TemplateFunction)) throw wrongTypeError(callee, 'a macro or a function to call');
    return await callee.invoke(caller ? { ...call, kwargs: new Map(call.kwargs).set('caller', caller) } : call);
  } catch (error) {
    throw addLocation(error, node.location);
  }
}

/** Runs a filter or a test. `find` looks it up by name. */
export async function applyFilterOrTest(
  find: (name: string) => Method<Value>,
  node: Application,
  target: Value,
  scope: Scope,
  run: RenderState,
): Promise<Value> {
  try {
    const isDefaultFilter = node.name === 'default' || node.name === 'd';
    if (find === getFilter && !isDefaultFilter) checkDefined(target, run);
    return await find(node.name)(target, await evaluateArguments(node, scope, run));
  } catch (error) {
    throw addLocation(error, node.location);
  }
}

async function evaluateArguments(
  node: Pick<Application, 'args' | 'location'>,
  scope: Scope,
  run: RenderState,
): Promise<Call> {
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
      if (kwargs.has(asText(key))) throw templateError(`The argument "${asText(key)}" is given twice.`);
      kwargs.set(asText(key), item);
    }
  }
  return { args, kwargs, location: node.location, run };
}

async function evaluateAll(nodes: readonly Expression[], scope: Scope, run: RenderState): Promise<Value[]> {
  const values: Value[] = [];
  for (const node of nodes) values.push(await evaluate(node, scope, run));
  return values;
}

/** Whether using this undefined value gives undefined again, rather than an error. */
function isLenientUndefined(value: Value, run: RenderState): boolean {
  return run.lenientUndefined === true && value instanceof Undefined;
}

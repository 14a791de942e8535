import { DqError, type Location } from '../../support/errors.js';
import type { Template } from './ast.js';
import { evaluate } from './evaluate.js';
import { execute, Output, Return } from './execute.js';
import { Budget } from './limits.js';
import { located } from './locate.js';
import { parseExpression } from './parser.js';
import { Frame, type Scope } from './scope.js';
import { type RenderOptions, type Run, type TemplateFunction, Undefined, type Value } from './values.js';

/** Given the `Run` of a call under way, the work counts against that render's limits. */
export async function render(template: Template, scope: Scope, options: RenderOptions | Run = {}): Promise<string> {
  const output = new Output();
  await guarded(template.location, () => execute(template.body, new Frame(scope), runOf(options), output));
  return output.text;
}

/** dbt's native rendering: a template that prints exactly one value gives that value, and any other its text. */
export async function renderNative(template: Template, scope: Scope, options: RenderOptions = {}): Promise<Value> {
  const values: Value[] = [];
  const output = new Output(values);
  await guarded(template.location, () => execute(template.body, new Frame(scope), runOf(options), output));
  const [only] = values;
  return values.length === 1 && only !== undefined && !(only instanceof Undefined) ? only : output.text;
}

/** The value of an expression written without braces, such as `ref('orders')`. */
export function evaluateExpression(
  source: string,
  location: Location,
  scope: Scope,
  options: RenderOptions = {},
): Promise<Value> {
  return guarded(location, async () => evaluate(parseExpression(source, location), scope, runOf(options)));
}

/** Calls a macro or a function from outside any template. */
export function callFunction(
  callee: TemplateFunction,
  args: readonly Value[],
  kwargs: Readonly<Record<string, Value>>,
  location: Location,
  options: RenderOptions = {},
): Promise<Value> {
  return guarded(location, async () =>
    callee.invoke({ args, kwargs: new Map(Object.entries(kwargs)), location, run: runOf(options) }),
  );
}

function runOf(options: RenderOptions | Run): Run {
  return 'budget' in options ? options : { ...options, budget: new Budget(), depth: 0 };
}

async function guarded<Result>(location: Location, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw located(error instanceof Return ? new DqError('return() works only inside a macro.') : error, location);
  }
}

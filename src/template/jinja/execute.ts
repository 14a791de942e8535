import { DqError } from '../../support/errors.js';
import { plural } from '../../support/wording.js';
import type { Body, MacroDefinition, Statement, Target } from './ast.js';
import { iterate } from './compare.js';
import { apply, evaluate, evaluateCall, printed } from './evaluate.js';
import { filterNamed } from './filters.js';
import { Loop, Namespace } from './globals.js';
import { DEEPEST_CALLS, pastLimit } from './limits.js';
import { located } from './locate.js';
import { checkArguments, defineFunction, REQUIRED } from './native.js';
import { nativeValue } from './native-output.js';
import { concatenate } from './operators.js';
import { Frame, type Scope } from './scope.js';
import { type Call, isTruthy, type Run, TemplateFunction, Tuple, Undefined, type Value } from './values.js';

export class Output {
  text = '';

  /** @param values Given for a native render, which also keeps each piece as a value. */
  constructor(readonly values?: Value[]) {}

  write(text: string, value: Value = text): void {
    this.text = concatenate(this.text, text);
    this.values?.push(value);
  }
}

/** Thrown by `return()` and caught at the macro's edge. It is no `Error`, which would cost a stack trace. */
export class Return {
  constructor(readonly value: Value) {}
}

export const returnFunction = defineFunction('return', { data: REQUIRED }, ({ data }) => {
  throw new Return(data);
});

type Jump = 'break' | 'continue' | undefined;

export async function execute(body: Body, frame: Frame, run: Run, output: Output): Promise<Jump> {
  for (const statement of body) {
    try {
      run.budget.step();
      if (statement.kind === 'text') output.write(statement.text);
      else if (statement.kind === 'print') {
        const result = await evaluate(statement.value, frame, run);
        const value = output.values ? nativeValue(statement.value, result) : result;
        output.write(printed(value, run), value);
      } else {
        const jump = await perform(statement, frame, run, output);
        if (jump) return jump;
      }
    } catch (error) {
      throw located(error, statement.location);
    }
  }
  return undefined;
}

async function perform(statement: Statement, frame: Frame, run: Run, output: Output): Promise<Jump> {
  switch (statement.kind) {
    case 'if': {
      const holds = isTruthy(await evaluate(statement.condition, frame, run));
      return execute(holds ? statement.body : statement.otherwise, frame, run, output);
    }
    case 'for':
      return loop(statement, frame, run, output);
    case 'break':
    case 'continue':
      return statement.kind;
    case 'with': {
      const inner = new Frame(frame);
      for (const [target, value] of statement.bindings) assign(target, await evaluate(value, frame, run), inner);
      return execute(statement.body, inner, run, output);
    }
    case 'capture': {
      const captured = new Output();
      const jump = await execute(statement.body, new Frame(frame), run, captured);
      if (jump) return jump;
      let value: Value = captured.text;
      for (const filter of statement.filters) value = await apply(filterNamed, filter, value, frame, run);
      if (statement.target) assign(statement.target, value, frame);
      else output.write(printed(value, run));
      break;
    }
    case 'do':
      await evaluate(statement.value, frame, run);
      break;
    case 'set':
      assign(statement.target, await evaluate(statement.value, frame, run), frame);
      break;
    case 'macro':
      frame.variables.set(statement.macro.name, macroFunction(statement.macro, frame));
      break;
    case 'call': {
      const caller = new TemplateFunction('caller', (call) => expand(statement.caller, frame, call));
      output.write(printed(await evaluateCall(statement.call, frame, run, caller), run));
    }
  }
  return undefined;
}

async function loop(statement: Statement & { kind: 'for' }, frame: Frame, run: Run, output: Output): Promise<Jump> {
  const { target, condition } = statement;
  const frameFor = (item: Value): Frame => {
    run.budget.step();
    const inner = new Frame(frame);
    assign(target, item, inner);
    return inner;
  };
  const source = await evaluate(statement.items, frame, run);
  if (source instanceof Undefined) printed(source, run);
  let items = iterate(source);
  if (condition) {
    const kept: Value[] = [];
    for (const item of items) if (isTruthy(await evaluate(condition, frameFor(item), run))) kept.push(item);
    items = kept;
  }
  if (items.length === 0) return execute(statement.otherwise, new Frame(frame), run, output);
  for (const state = new Loop(items); state.index < items.length; state.index++) {
    const inner = frameFor(items[state.index] ?? null);
    inner.variables.set('loop', state);
    if ((await execute(statement.body, inner, run, output)) === 'break') break;
  }
  return undefined;
}

function assign(target: Target, value: Value, frame: Frame): void {
  if (target.kind === 'name') frame.variables.set(target.name, value);
  else if (target.kind === 'attribute') {
    const owner = frame.lookup(target.owner);
    if (!(owner instanceof Namespace)) {
      throw new DqError(`Cannot set an attribute of "${target.owner}", which is not a namespace().`, {
        hint: 'To change a dict, use "do" with its update().',
      });
    }
    owner.fields.set(target.name, value);
  } else {
    const items = iterate(value);
    if (items.length !== target.targets.length) {
      throw new DqError(
        `Cannot unpack ${plural(items.length, 'value')} into ${plural(target.targets.length, 'name')}.`,
      );
    }
    for (const [at, each] of target.targets.entries()) assign(each, items[at] ?? null, frame);
  }
}

/** The macro as a function that sees `scope`. It gives what it passes to `return()`, or else its text. */
export function macroFunction(macro: MacroDefinition, scope: Scope): TemplateFunction {
  return new TemplateFunction(macro.name, async (call) => {
    try {
      return await expand(macro, scope, call);
    } catch (thrown) {
      if (thrown instanceof Return) return thrown.value;
      throw thrown;
    }
  });
}

async function expand(macro: MacroDefinition, scope: Scope, call: Call): Promise<string> {
  const run = deeper(call.run);
  const names = macro.parameters.map(({ name }) => name);
  const [varargs, kwargs, caller] = ['varargs', 'kwargs', 'caller'].map(
    (special) => macro.reads.has(special) && !names.includes(special),
  );
  const frame = new Frame(scope);
  const keywords = new Map(call.kwargs);
  if (caller) {
    frame.variables.set('caller', keywords.get('caller') ?? new Undefined('This macro was not used with "call".'));
    keywords.delete('caller');
  }
  checkArguments(`The macro "${macro.name}"`, names, { ...call, kwargs: keywords }, { varargs, kwargs });
  const omitted = macro.parameters.filter(({ name }, at) => {
    const given = at < call.args.length ? call.args[at] : keywords.get(name);
    keywords.delete(name);
    const missing = given === undefined;
    frame.variables.set(name, missing ? new Undefined(`The macro "${macro.name}" was not given "${name}".`) : given);
    return missing;
  });
  for (const { name, fallback } of omitted)
    if (fallback) frame.variables.set(name, await evaluate(fallback, frame, run));
  if (varargs) frame.variables.set('varargs', new Tuple(call.args.slice(names.length)));
  if (kwargs) frame.variables.set('kwargs', keywords);
  const output = new Output();
  // Waiting once unwinds the JavaScript stack, so that recursion meets the limit on calls and not the engine's.
  await undefined;
  await execute(macro.body, frame, run, output);
  return output.text;
}

export function deeper(run: Run): Run {
  if (run.depth >= DEEPEST_CALLS) throw pastLimit(`calls macros over ${DEEPEST_CALLS} levels deep`);
  return { ...run, depth: run.depth + 1 };
}

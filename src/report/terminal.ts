export interface TerminalStream {
  readonly isTTY?: boolean;
  readonly columns?: number;
}

export interface TerminalStyle {
  readonly color: boolean;
  /** Tables of bad rows are fitted to it. Prose is never wrapped, so that a log can be searched. */
  readonly width: number;
}

const LOG_WIDTH = 140;
const CI_VARIABLES = ['CI', 'GITHUB_ACTIONS', 'GITLAB_CI', 'JENKINS_URL', 'TF_BUILD', 'TEAMCITY_VERSION'];

const CODES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39] };
export type Tint = keyof typeof CODES;
export type Paint = (tint: Tint, text: string) => string;

/** What moves the cursor, reorders or hides text, or has no place in XML. Joiners stay: scripts and emoji need them. */
const UNPRINTABLE =
  /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Noncharacter_Code_Point}\u00ad\u200b\u2060\ufeff\ufff9-\ufffb]/gu;
const NAMED_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Whether a person is watching, as opposed to a log being kept. */
export function isInteractive(stream: TerminalStream, env: NodeJS.ProcessEnv = process.env): boolean {
  return stream.isTTY === true && env.TERM !== 'dumb' && !CI_VARIABLES.some((name) => isOn(env[name]));
}

/** NO_COLOR wins, then FORCE_COLOR; otherwise only a terminal outside CI gets colour. */
export function useColor(stream: TerminalStream, env: NodeJS.ProcessEnv = process.env): boolean {
  if (env.NO_COLOR) return false;
  return env.FORCE_COLOR ? isOn(env.FORCE_COLOR) : isInteractive(stream, env);
}

export function terminalStyle(stream: TerminalStream, env: NodeJS.ProcessEnv = process.env): TerminalStyle {
  return { color: useColor(stream, env), width: (isInteractive(stream, env) && stream.columns) || LOG_WIDTH };
}

export function painter(color: boolean): Paint {
  return (tint, text) => (color && text ? `\x1b[${CODES[tint][0]}m${text}\x1b[${CODES[tint][1]}m` : text);
}

/** One line, in which whatever would act on a terminal is spelt out instead: `\n`, `\x1b`, `\u202e`. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, spellOut);
}

/** One line of JSON that neither `printable` nor `withoutCiCommands` changes, so that it still parses after them. */
export function printableJson(value: unknown): string {
  const escaped = (char: string): string =>
    char.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return JSON.stringify(value)
    .replace(UNPRINTABLE, escaped)
    .replace(/#(?=#\w*\[)/g, escaped);
}

/** As `printable`, but line ends and tabs stay. */
export function printableBlock(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNPRINTABLE, (char) => ('\n\t'.includes(char) ? char : spellOut(char)));
}

/**
 * Breaks up what a CI runner would obey: `::` at the start of a line (GitHub), and `##[`, `##vso[` or `##teamcity[`
 * anywhere. Characters that a comparison may ignore are looked through. It needs whole lines, so it is the last step before printing.
 */
export function withoutCiCommands(lines: string, breaker = '\\'): string {
  return lines.replace(/^([\t\p{Zs}\p{DI}]*):(?=\p{DI}*:)/gmu, `$1${breaker}:`).replace(/(##\w*)\[/g, `$1${breaker}[`);
}

/** Any text, made safe for a terminal or a CI log. */
export function safeOutput(text: string): string {
  return withoutCiCommands(printableBlock(text));
}

function spellOut(char: string): string {
  const code = char.codePointAt(0) ?? 0;
  const hex = code.toString(16);
  if (code > 0xffff) return `\\u{${hex}}`;
  return NAMED_ESCAPES[char] ?? (code <= 0xff ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`);
}

function isOn(value: string | undefined): boolean {
  return value !== undefined && !/^(|0|false)$/i.test(value);
}

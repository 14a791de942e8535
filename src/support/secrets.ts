export const MASK = '*****';

/** Masking anything shorter would blot out ordinary words and numbers, and so give the secret away. */
const SHORTEST_MASKED = 4;

/** A password such as `test` is also part of other words, where a mask would spoil them and give it away. */
const PLAIN_WORD = /^[A-Za-z]{1,8}$/;
/**
 * A user name holds no wildcard or bracket, as the same place in a `like` pattern or a regular expression does.
 * A password may hold a slash, unless what comes before the slash is a port.
 */
const URL_PASSWORD = /(:\/\/(?:[^\s/:@%[]|%[0-9a-f]{2})*:)(?:(?!\d*\/)[^\s"']{1,200}@(?![^\s/]*@)|[^\s/]+@)/gi;

const secrets = new Set<string>();
/** Templates may join these to other text, so they are masked wherever they stand. */
const ofEnvironment = new Set<string>();

/** Marks a value, and the forms that it takes in URLs, SQL and JSON, as never to be shown. */
export function registerSecret(value: string): void {
  if (value.trim().length < SHORTEST_MASKED) return;
  const inSql = value.replaceAll("'", "''");
  const inJson = JSON.stringify(value).slice(1, -1);
  for (const form of [value, ...urlForms(value), inSql, inSql.replaceAll('\\', '\\\\'), inJson]) {
    secrets.add(form);
  }
}

/** Encoders differ over `!'()*`, the slash, the space and the case of hex digits. */
function urlForms(value: string): string[] {
  const loose = encodeURIComponent(Buffer.from(value).toString());
  const strict = loose.replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
  return [loose, strict]
    .flatMap((form) => [form, form.replaceAll('%20', '+'), form.replaceAll('%2F', '/')])
    .flatMap((form) => [form, form.replace(/%../g, (code) => code.toLowerCase())]);
}

/** Registers every `DBT_ENV_SECRET_*` variable, used or not. */
export function registerEnvironmentSecrets(env: NodeJS.ProcessEnv): void {
  for (const [name, value] of Object.entries(env)) {
    if (!name.startsWith('DBT_ENV_SECRET') || typeof value !== 'string') continue;
    registerSecret(value);
    ofEnvironment.add(value);
  }
}

/** Masks registered secrets and the password of any URL. Call it before text is cut short or escaped. */
export function redact(text: string): string {
  let masked = text;
  const present = [...secrets].filter((secret) => text.includes(secret));
  for (const secret of present.sort((a, b) => b.length - a.length)) {
    const isWord = PLAIN_WORD.test(secret) && !ofEnvironment.has(secret);
    masked = masked.replaceAll(isWord ? new RegExp(`\\b${secret}\\b`, 'g') : secret, MASK);
  }
  return masked.includes('://') ? masked.replace(URL_PASSWORD, `$1${MASK}@`) : masked;
}

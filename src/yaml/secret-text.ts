/**
 * Finds what may be a password in YAML source text. Without quotes, a comma or a bracket cuts a password into
 * pieces that the parser reads as keys, so the parsed tree does not show which text is secret.
 */

/** The name of a secret setting. It is loose enough to match `PWD`, `oauth_client_secret` and a misspelt `pasword`. */
const SECRET_NAME = String.raw`(?:pas+w|pass(?:phrase|code|\b)|pwd|secret|token|private_key(?!_path|_file))[\w-]{0,40}`;
const SECRET_KEY = new RegExp(SECRET_NAME, 'i');
/** From a secret's name, or the colon before a URL's password, to the end of the line. */
const SECRET_TO_LINE_END = new RegExp(
  String.raw`(?:${SECRET_NAME}["']?[ \t:=]|://[^\s:/]{0,200}:(?=.{0,1000}@)).*`,
  'gi',
);
const EMBEDDED_SECRET_SETTING = /(^|[\s,;])(password|pass|pwd|\w*passphrase|\w*secret|token)["']?\s*[:=]/i;

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

/** Whether a value contains a setting such as `password: …`, as happens after an unclosed quote. */
export function containsSecretSetting(text: string): boolean {
  return EMBEDDED_SECRET_SETTING.test(text);
}

/**
 * Whether " #" in the password of an unquoted URL started a comment, so that the user name would be read as the host.
 */
export function isUrlCutByComment(text: string, source: string, end: number): boolean {
  return /^[\w+]+:\/\/[^:/]*:[^/]*$/.test(text) && /^ +#\S*@/.test(source.slice(end, end + 200));
}

/** Returns a test of whether the text from `start` to `end` may be part of a secret. Call it in source order. */
export function createSecretDetector(source: string): (start: number, end: number) => boolean {
  const spans = [...source.matchAll(SECRET_TO_LINE_END)].map(({ index, 0: text }) => ({
    // The name itself is not secret.
    start: index + text.search(/[ \t:=]/),
    // A value may be on the line after its key.
    end: /^[^:]*:\s*$/.test(text) ? endOfLine(source, index + text.length + 1) : index + text.length,
  }));
  let next = 0;
  return (start, end) => {
    while ((spans[next]?.end ?? Number.POSITIVE_INFINITY) <= start) next++;
    return end > (spans[next]?.start ?? Number.POSITIVE_INFINITY);
  };
}

function endOfLine(source: string, from: number): number {
  const end = source.indexOf('\n', from);
  return end < 0 ? source.length : end;
}

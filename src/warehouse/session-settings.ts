/** Settings of one check that change where or how its statements run, such as Snowflake's `query_tag`. */

/** Values by their key in the check's config. `Dialect.sessionKeys` lists the keys that an engine supports. */
export type SessionSettings = Readonly<Record<string, string>>;

/** For `dq compile` and `dq explain`: ` with query_tag "nightly"`, or nothing. */
export function describeSession(session: SessionSettings = {}): string {
  const settings = Object.entries(session).map(([key, value]) => `${key} ${JSON.stringify(value)}`);
  return settings.length > 0 ? ` with ${settings.join(' and ')}` : '';
}

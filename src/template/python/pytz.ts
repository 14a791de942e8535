/** `modules.pytz`: UTC, and time zones by name. */

import { asText, defineFunction, REQUIRED, RecordObject } from '../jinja/index.js';
import { ZoneObject } from './moment.js';
import { namedZone, UTC } from './zone.js';

export const PYTZ = new RecordObject('pytz module', {
  utc: new ZoneObject(UTC),
  UTC: new ZoneObject(UTC),
  timezone: defineFunction('timezone', { zone: REQUIRED }, ({ zone }) => new ZoneObject(namedZone(asText(zone)))),
});

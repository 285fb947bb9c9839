import type { Fix } from '../../common/location.ts';
import { findPart, type Part } from '../../sip/messages/body.ts';
import { element, kept, type Markup, parseXml, xmlPart } from '../bodies/xml.ts';

/** TS 24.379 annex F.3, with coordinates as in TS 23.032 6.1. */

const LOCATION_INFO = 'application/vnd.3gpp.mcptt-location-info+xml';
const NAMESPACE = 'urn:3gpp:ns:mcpttLocationInfo:1.0';
const HALF = 2 ** 23;

type LocationInfo =
  | { readonly kind: 'report'; readonly fix?: Fix; readonly emergency: boolean; readonly id?: string }
  | { readonly kind: 'request'; readonly id: string }
  /** With no interval, periodic reports stop. */
  | { readonly kind: 'configuration'; readonly intervalSeconds?: number };

const coordinate = (name: string, value: number): Markup =>
  element(name, { type: 'Normal' }, element('threebytes', {}, String(value)));

function place({ latitude, longitude }: Fix): Markup {
  const north = Math.min(Math.floor((Math.abs(latitude) * HALF) / 90), HALF - 1);
  const both = [
    coordinate('longitude', Math.floor((longitude * HALF) / 180) & (2 * HALF - 1)),
    coordinate('latitude', latitude < 0 ? HALF + north : north),
  ];
  return element('CurrentLocation', {}, element('CurrentCoordinate', {}, ...both));
}

function contentOf(info: LocationInfo): Markup {
  if (info.kind === 'request') return element('Request', { RequestId: info.id });
  if (info.kind === 'report') {
    const attributes = { ReportID: info.id, ReportType: info.emergency ? 'Emergency' : 'NonEmergency' };
    return element('Report', attributes, info.fix && place(info.fix));
  }
  const { intervalSeconds } = info;
  const periodic = intervalSeconds
    ? element('PeriodicReport', { TriggerId: 'periodic' }, String(intervalSeconds))
    : undefined;
  return element('Configuration', {}, element('TriggeringCriteria', {}, periodic));
}

export const locationInfo = (info: LocationInfo): Part =>
  xmlPart(LOCATION_INFO, element('location-info', { xmlns: NAMESPACE }, contentOf(info)));

export function readLocationInfo(parts: readonly Part[]): LocationInfo | undefined {
  const part = findPart(parts, LOCATION_INFO);
  if (!part) return undefined;
  const root = parseXml(part.content, 'location-info', NAMESPACE);
  const number = (name: string): number | undefined => {
    const text = root.find(name)?.text ?? '';
    return /^\d{1,8}$/.test(text) && Number(text) < 2 * HALF ? Number(text) : undefined;
  };
  const [request, report] = [root.find('Request'), root.find('Report')];
  if (request) return { kind: 'request', id: kept(request.attributes.get('RequestId') ?? '') };
  if (!report) return { kind: 'configuration', intervalSeconds: number('PeriodicReport') || undefined };
  const [east, north] = [number('longitude'), number('latitude')];
  const degrees = (steps: number, span: number): number => Number(((steps * span) / HALF).toFixed(5));
  const fix =
    east === undefined || north === undefined
      ? undefined
      : {
          latitude: degrees(north < HALF ? north : HALF - north, 90),
          longitude: degrees(east < HALF ? east : east - 2 * HALF, 180),
        };
  return {
    kind: 'report',
    fix,
    emergency: report.attributes.get('ReportType') === 'Emergency',
    id: report.attributes.get('ReportID'),
  };
}

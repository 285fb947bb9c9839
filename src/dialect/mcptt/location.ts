import type { Fix } from '../../common/location.ts';
import { findPart, type Part } from '../../sip/messages/body.ts';
import { element, kept, type Markup, parseXml, type XmlElement, xmlPart } from '../bodies/xml.ts';
import type { Criteria, LocationOrder, LocationReport, Trigger } from '../location-triggers.ts';

/** TS 24.379 annex F.3, with coordinates as in TS 23.032 6.1. */

const LOCATION_INFO = 'application/vnd.3gpp.mcptt-location-info+xml';
const NAMESPACE = 'urn:3gpp:ns:mcpttLocationInfo:1.0';
const HALF = 2 ** 23;

type LocationInfo = LocationOrder | (LocationReport & { readonly kind: 'report' });

const coordinate = (name: string, value: number): Markup =>
  element(name, { type: 'Normal' }, element('threebytes', {}, String(value)));

function place({ latitude, longitude }: Fix): Markup {
  const north = Math.min(Math.floor((Math.abs(latitude) * HALF) / 90), HALF - 1);
  const both = [
    coordinate('longitude', Math.floor((longitude * HALF) / 180) & (2 * HALF - 1)),
    coordinate('latitude', latitude < 0 ? HALF + north : north),
  ];
  return element('CurrentCoordinate', {}, ...both);
}

function contentOf(info: LocationInfo): Markup {
  if (info.kind === 'request') return element('Request', { RequestId: info.id });
  if (info.kind === 'report') {
    const attributes = { ReportID: info.id, ReportType: info.emergency ? 'Emergency' : 'NonEmergency' };
    const triggers = (info.triggers ?? []).map((id) => element('TriggerId', {}, id));
    return element(
      'Report',
      attributes,
      ...triggers,
      element('CurrentLocation', {}, info.fix && place(info.fix)),
    );
  }
  const { period } = info.normal;
  const periodic = period && element('PeriodicReport', { TriggerId: period.id }, String(period.value));
  // The schema demands GeographicalAreaChange, even empty.
  const criteria = element('TriggeringCriteria', {}, periodic, element('GeographicalAreaChange', {}));
  return element('Configuration', { ConfigScope: info.update ? 'Update' : 'Full' }, criteria);
}

function numberIn(found: XmlElement | undefined): number | undefined {
  return found && /^\+?\d{1,10}$/.test(found.text) ? Number(found.text) : undefined;
}

/** Has a key only for what the server mentions, since an update leaves the rest as it was. */
function readCriteria(triggers: XmlElement | undefined, wanted: XmlElement | undefined): Criteria {
  const trigger = (name: string): Trigger | undefined => {
    const found = triggers?.find(name);
    return found && { id: kept(found.attributes.get('TriggerId') ?? ''), value: numberIn(found) ?? 0 };
  };
  const criteria: Criteria = {
    period: trigger('PeriodicReport'),
    distance: trigger('TravelledDistance'),
    configured: trigger('LocationConfigurationReceived'),
    logOn: trigger('InitialLogOn'),
    minimumSeconds: numberIn(wanted?.find('minimumIntervalLength')),
  };
  return Object.fromEntries(Object.entries(criteria).filter(([, value]) => value !== undefined));
}

function readConfiguration(configuration: XmlElement): LocationOrder {
  const part = (name: string): XmlElement | undefined => configuration.find(name);
  return {
    kind: 'configuration',
    update: configuration.attributes.get('ConfigScope') === 'Update',
    normal: readCriteria(part('TriggeringCriteria'), part('NonEmergencyLocationInformation')),
    emergency: readCriteria(part('EmergencyTriggeringCriteria'), part('EmergencyLocationInformation')),
  };
}

export const locationInfo = (info: LocationInfo): Part =>
  xmlPart(LOCATION_INFO, element('location-info', { xmlns: NAMESPACE }, contentOf(info)));

export function readLocationInfo(parts: readonly Part[]): LocationInfo | undefined {
  const part = findPart(parts, LOCATION_INFO);
  if (!part) return undefined;
  const root = parseXml(part.content, 'location-info', NAMESPACE);
  const number = (name: string): number | undefined => {
    const value = numberIn(root.find(name));
    return value !== undefined && value < 2 * HALF ? value : undefined;
  };
  const [request, report, configuration] = ['Request', 'Report', 'Configuration'].map((name) =>
    root.find(name),
  );
  if (request) return { kind: 'request', id: kept(request.attributes.get('RequestId') ?? '') };
  if (!report) return configuration && readConfiguration(configuration);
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

/**
 * What the page reads of range_service.proto, in canonical JSON: a field at its default is
 * absent, and a 64-bit number is a string.
 */
declare namespace Wire {
  type Role = "read" | "join" | "admin";
  type Space = `SPACE_${"LINE" | "PLANE" | "VOLUME" | "GEOGRAPHIC" | "MEASURED"}`;

  interface Spec {
    space: Space;
    strategy: string;
    alpha: number;
    maxRange?: number;
  }

  interface Network {
    networkId: string;
    networkUid: string;
    spec: Spec;
    deviceCount?: string;
    transmitterCount?: string;
    energy?: number;
    sequence?: string;
  }

  interface Position {
    cartesian?: { x?: number; y?: number; z?: number };
    geographic?: { latitude?: number; longitude?: number; altitudeM?: number };
    measured?: { links?: unknown[] };
  }

  interface Device {
    deviceId: string;
    position: Position;
    range?: number;
    txPowerDbm?: number;
    parentId?: string;
    joinSequence: string;
  }

  interface Raise {
    deviceId: string;
    oldRange?: number;
    newRange: number;
    txPowerDbm?: number;
  }

  interface Event {
    sequence: string;
    time: string;
    joined?: { deviceId: string; position: Position; parentId?: string };
    moved?: { deviceId: string; position: Position };
    removed?: { deviceId: string };
    reconnected?: { deviceId: string; parentId: string };
    raise?: Raise;
    energy?: number;
    continues?: boolean;
  }

  interface NetworkPage {
    networks?: Network[];
    nextPageToken?: string;
  }

  interface DevicePage {
    devices?: Device[];
    nextPageToken?: string;
    sequence?: string;
  }

  interface EventPage {
    events?: Event[];
    nextPageToken?: string;
  }

  interface Join {
    parentId?: string;
    raise?: Raise;
    repeated?: boolean;
  }

  interface Audit {
    sequence?: string;
    violations?: string[];
    energy?: number;
    lowerBound?: number;
    guarantee?: number;
    replannedEnergy?: number;
  }

  interface Status {
    code?: number;
    message?: string;
    details?: { reason?: string }[];
  }
}

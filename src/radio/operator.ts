import type { CallRequest, ClientStatus, Distress, Tuning } from '../client/index.ts';

export interface OperatorProblem {
  readonly step: 'sign-in' | 'documents';
  readonly cause: string;
  readonly message: string;
}

export interface OperatorStatus {
  /** `expired`: the user is known, and only a person can sign them in again. */
  readonly signIn: 'signed-out' | 'signing-in' | 'signed-in' | 'expired';
  readonly user: string | null;
  readonly organisation: string | null;
  readonly documents: 'none' | 'stored' | 'loading' | 'current';
  /** The server tells of changes, so the radio need not poll for them. */
  readonly notified: boolean;
  readonly rights: readonly string[] | null;
  readonly problem: OperatorProblem | null;
}

export type OperatorEvent =
  | { type: 'operator.signed-in'; user: string }
  | { type: 'operator.signed-out' }
  | { type: 'operator.updated'; document: 'initial' | 'ue' | 'profile' | 'service' | 'group'; group?: string }
  | ({ type: 'operator.failed' } & OperatorProblem);

/** What a radio asks of an operator that gives it its user, channels and rights. The station implements it. */
export interface OperatorPort {
  readonly status: OperatorStatus;
  /** The state of each machine, for a technician. */
  readonly machines: object;
  /** Starts the client too, once there is a user for it. */
  start(): void;
  stop(): Promise<void>;

  /** Applies the operator's limits and emergency groups. @param emergency the kind that stands or is being raised */
  shape(tuning: Tuning, emergency: Distress['kind'] | undefined): Tuning;
  /** Says what the operator keeps the radio from. */
  qualify(status: ClientStatus): ClientStatus;
  /** Each throws `RefusedError` for what the operator does not allow. */
  permitPress(): void;
  permitCall(request: CallRequest): void;

  /** Each of these rejects with `RefusedError`. @param login absent for the configured user */
  logIn(login?: { readonly username: string; readonly password: string }): Promise<{ user: string }>;
  begin(): Promise<{ url: string }>;
  finish(url: string): Promise<{ user: string }>;
  logOut(): Promise<void>;
  refresh(): void;
}

/** The `[operator]` table, as far as this folder reads it. */
export interface OperatorSettings {
  readonly initial_configuration: string;
  readonly client_id?: string;
  readonly client_secret?: string;
  readonly redirect_uri: string;
  readonly scopes?: readonly string[];
  readonly http_proxy?: string;
  readonly poll_seconds: number;
  readonly ue_configuration_path?: string;
  readonly user_profile_path?: string;
  readonly service_configuration_path?: string;
  readonly group_path?: string;
}

export interface Login {
  readonly username: string;
  readonly password: string;
}
